//! The names that Strapi's plugin gives to types, fields and enum values.

use apollo_compiler::Name;

use crate::schema::{Attribute, Model, ScalarType, pascal_case};

/// A to-many relation and a list of documents each have a second field with this ending.
pub(super) const CONNECTION: &str = "_connection";

/// Whether a type or a field of ours may be called so.
pub(super) fn is_valid(name: &str) -> bool {
    Name::is_valid_syntax(name) && !name.starts_with("__")
}

/// `Restaurant`, `UploadFile` or `ComponentPageHero`.
pub(super) fn of_model(model: &Model) -> String {
    if model.is_component() {
        return pascal_case(&format!("component_{}", model.uid));
    }
    let in_plugin = model.uid.strip_prefix("plugin::");
    let plugin = in_plugin.and_then(|rest| rest.split('.').next());
    pascal_case(plugin.unwrap_or_default()) + &pascal_case(&model.alias)
}

/// `openingHour` from `opening-hour`.
pub(super) fn of_query(name: &str) -> String {
    let mut name = pascal_case(name);
    if let Some(initial) = name.get_mut(..1) {
        initial.make_ascii_lowercase();
    }
    name
}

pub(super) fn of_zone(model: &Model, attribute: &Attribute) -> String {
    format!(
        "{}{}DynamicZone",
        of_model(model),
        pascal_case(&attribute.name)
    )
}

pub(super) fn of_enumeration(model: &Model, attribute: &Attribute) -> String {
    let usual = || format!("ENUM_{}_{}", of_model(model), attribute.name).to_uppercase();
    attribute.rules.enum_name.clone().unwrap_or_else(usual)
}

/// `Fish_and_chips` from `Fish & chips`, and `Kaese` from `Käse`.
pub(super) fn of_choice(choice: &str) -> String {
    let mut ascii = String::with_capacity(choice.len());
    for letter in choice.chars() {
        ascii.push_str(match letter {
            '&' => " and ",
            'ä' => "ae",
            'ö' => "oe",
            'ü' => "ue",
            'Ä' => "Ae",
            'Ö' => "Oe",
            'Ü' => "Ue",
            '\u{300}'..='\u{36f}' => "",
            _ if letter.is_alphanumeric() => deunicode::deunicode_char(letter).unwrap_or(" "),
            _ => " ",
        });
    }
    let words = ascii.split(|letter: char| !letter.is_ascii_alphanumeric());
    let name = Vec::from_iter(words.filter(|word| !word.is_empty())).join("_");
    if is_valid(&name) && !matches!(name.as_str(), "true" | "false" | "null") {
        name
    } else {
        format!("_{name}")
    }
}

pub(super) fn of_scalar(ty: ScalarType) -> &'static str {
    match ty {
        ScalarType::Boolean => "Boolean",
        ScalarType::Integer => "Int",
        ScalarType::BigInteger => "Long",
        ScalarType::Float | ScalarType::Decimal => "Float",
        ScalarType::Json | ScalarType::Blocks => "JSON",
        ScalarType::Date => "Date",
        ScalarType::Time => "Time",
        ScalarType::DateTime | ScalarType::Timestamp => "DateTime",
        _ => "String",
    }
}

#[cfg(test)]
mod tests {
    use super::of_choice;

    #[test]
    fn any_choice_gets_a_name() {
        for (choice, name) in [
            ("top-left", "top_left"),
            ("Fish & chips", "Fish_and_chips"),
            ("Käse (café)", "Kaese_cafe"),
            ("100%", "_100"),
            ("null", "_null"),
            ("€", "_"),
        ] {
            assert_eq!(of_choice(choice), name);
        }
    }
}
