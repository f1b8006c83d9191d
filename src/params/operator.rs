//! The `$` keys of a filter.

macro_rules! keywords {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $text:literal),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("`", $text, "`")] $variant),*
        }

        impl $name {
            pub(crate) const KEYS: &[&str] = &[$($text),*];

            /// Its key in a filter, with the `$`.
            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $text),* }
            }

            /// The one that has this key.
            pub fn parse(key: &str) -> Option<Self> {
                match key { $($text => Some(Self::$variant),)* _ => None }
            }
        }
    };
}

keywords! {
    /// How a filter tests an attribute. [`Field`](crate::Field) says what each means.
    Operator {
        Eq = "$eq", Eqi = "$eqi", Ne = "$ne", Nei = "$nei",
        Lt = "$lt", Lte = "$lte", Gt = "$gt", Gte = "$gte",
        In = "$in", NotIn = "$notIn", Between = "$between", Null = "$null", NotNull = "$notNull",
        Contains = "$contains", NotContains = "$notContains",
        Containsi = "$containsi", NotContainsi = "$notContainsi",
        StartsWith = "$startsWith", StartsWithi = "$startsWithi",
        EndsWith = "$endsWith", EndsWithi = "$endsWithi",
    }
}

keywords! {
    /// How many of an attribute's linked rows must satisfy a filter.
    Quantifier { Some = "$some", Every = "$every", None = "$none" }
}
