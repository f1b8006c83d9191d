//! A GraphQL schema, and the documents that are valid under it.

use apollo_compiler::executable::OperationType;
use apollo_compiler::parser::Parser;
use apollo_compiler::response::GraphQLError;
use apollo_compiler::schema::{ExtendedType, Implementers, Type};
use apollo_compiler::validation::Valid;
use apollo_compiler::{ExecutableDocument, Name, Schema};
use serde_json::{Map, Value};

use super::arguments;
use super::exposed::{Exposed, RootField};
use super::fault::{Refusal, Stage};
use super::{sdl, size};
use crate::cache::Weighed;
use crate::error::{At, Code, Error, Result};
use crate::limits::{Limits, within};
use crate::params::{describe, one_or_many};
use crate::resolve::Scalar;
use crate::schema::ScalarType;

/// Levels of braces and brackets that the parser follows.
const MOST_BRACES: usize = 100;
/// The memory of a validated document, roughly.
const BYTES_PER_TOKEN: usize = 64;

pub(super) struct TypeSystem {
    pub schema: Valid<Schema>,
    pub implementers: apollo_compiler::collections::HashMap<Name, Implementers>,
    roots: Vec<RootField>,
}

impl TypeSystem {
    pub fn new(exposed: &Exposed) -> Result<Self> {
        let schema =
            Schema::parse_and_validate(sdl::print(exposed)?, "schema").map_err(|invalid| {
                let causes = invalid.errors.iter().map(|fault| fault.error.to_string());
                let message = format!(
                    "the project has no valid GraphQL schema: {}",
                    Vec::from_iter(causes).join("; ")
                );
                Error::new(Code::Schema, message)
            })?;
        Ok(Self {
            implementers: schema.implementers_map(),
            schema,
            roots: exposed.root_fields(),
        })
    }

    pub fn root(&self, operation_type: OperationType, name: &str) -> Option<&RootField> {
        let mut roots = self.roots.iter();
        roots.find(|root| root.name == name && root.operation_type() == operation_type)
    }

    /// Checks the values of Strapi's own scalars, which validation takes on trust.
    pub fn check_scalars(&self, ty: &Type, value: &Value) -> Result<()> {
        if value.is_null() {
            return Ok(());
        }
        if ty.is_list() {
            let mut items = one_or_many(value).iter();
            return items.try_for_each(|item| self.check_scalars(ty.item_type(), item));
        }
        let name = ty.inner_named_type();
        if let Some(ExtendedType::InputObject(input)) = self.schema.types.get(name) {
            for (key, inner) in value.as_object().into_iter().flatten() {
                if let Some(field) = input.fields.get(key.as_str()) {
                    self.check_scalars(&field.ty, inner).at(key)?;
                }
            }
        }
        let scalar = match name.as_str() {
            "Date" => ScalarType::Date,
            "Time" => ScalarType::Time,
            "DateTime" => ScalarType::DateTime,
            "Long" => ScalarType::BigInteger,
            _ => return Ok(()),
        };
        match value {
            Value::String(text) => Scalar::parse(scalar, text).map(drop),
            Value::Number(number) => Scalar::parse(scalar, &number.to_string()).map(drop),
            _ => Err(Error::value(format!(
                "expected a {name}, got {}",
                describe(value)
            ))),
        }
    }
}

pub(super) struct CheckedDocument {
    pub executable: Valid<ExecutableDocument>,
    bytes: usize,
}

impl Weighed for CheckedDocument {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

impl CheckedDocument {
    pub fn new(text: &str, types: &TypeSystem, limits: &Limits) -> Result<Self, Refusal> {
        let invalid = |error| Stage::Validation.refusal(error);
        within("params_bytes", limits.params_bytes, text.len()).map_err(invalid)?;
        let mut parser = Parser::new().recursion_limit(MOST_BRACES);
        let syntax = parser
            .parse_ast(text, "query")
            .map_err(|broken| Stage::Parsing.refusal_of(&broken.errors))?;
        for (operation_type, name) in size::check(&syntax, limits).map_err(invalid)? {
            if types
                .root(operation_type, name)
                .is_some_and(|root| !root.is_allowed)
            {
                return Err(Refusal::forbidden(name));
            }
        }
        let executable = syntax
            .to_executable_validate(&types.schema)
            .map_err(|broken| Stage::Validation.refusal_of(&broken.errors))?;
        check_operations(&executable, types)?;
        Ok(Self {
            executable,
            bytes: 2 * text.len() + BYTES_PER_TOKEN * parser.tokens_reached(),
        })
    }
}

fn check_operations(
    document: &Valid<ExecutableDocument>,
    types: &TypeSystem,
) -> Result<(), Refusal> {
    let invalid = |error| Stage::Validation.refusal_at([error]);
    for operation in document.operations.iter() {
        apollo_compiler::introspection::check_max_depth(document, operation)
            .map_err(|error| invalid(error.to_graphql_error(&document.sources)))?;
        for field in operation.all_fields(document) {
            for argument in &field.arguments {
                let Some(declared) = field.definition.argument_by_name(&argument.name) else {
                    continue;
                };
                arguments::to_json(&argument.value, &Map::new())
                    .and_then(|value| types.check_scalars(&declared.ty, &value.unwrap_or_default()))
                    .at(&argument.name)
                    .map_err(|error| {
                        invalid(GraphQLError::new(
                            error.to_string(),
                            argument.location(),
                            &document.sources,
                        ))
                    })?;
            }
        }
    }
    Ok(())
}
