//! An operation → a request and a shape for each root field.

use std::sync::Arc;

use apollo_compiler::executable::Operation as GraphQlOperation;
use apollo_compiler::request::{RequestError, coerce_variable_values};
use apollo_compiler::response::JsonMap;
use apollo_compiler::validation::Valid;
use serde::{Deserialize, Serialize};

use super::action::{GraphQlAction, Root, Work};
use super::arguments::{Arguments, Slice, Variables};
use super::document::{CheckedDocument, TypeSystem};
use super::exposed::{RootField, RootKind};
use super::fault::{Refusal, Stage};
use super::selection::{Merged, Planner, select_nothing_unasked};
use super::shape::{FieldShape, Leaf, Shape};
use super::{GraphQl, GraphQlRequest, inputs};
use crate::error::{At, Error, Result};
use crate::limits::{Limits, measure, within};
use crate::params::Params;
use crate::resolve::{Operation, forbidden};
use crate::rest::Request;
use crate::schema::Model;

pub(super) fn plan<'g>(
    graphql: &'g GraphQl,
    types: &TypeSystem,
    checked: Arc<CheckedDocument>,
    request: &GraphQlRequest,
) -> Result<GraphQlAction<'g>, Refusal> {
    let document = &checked.executable;
    let settings = graphql.compiler.settings();
    let refusal = |stage: Stage, error: RequestError| {
        stage.refusal_at([error.to_graphql_error(&document.sources)])
    };
    let bad_variable = |error| Stage::Variables.refusal(error);

    let name = request
        .operation_name
        .as_deref()
        .filter(|name| !name.is_empty());
    let operation = document
        .operations
        .get(name)
        .map_err(|error| refusal(Stage::OperationName, error))?;
    let given = given_variables(request, &settings.limits).map_err(bad_variable)?;
    let coerced = coerce_variable_values(&types.schema, operation, &given)
        .map_err(|error| refusal(Stage::Variables, error))?;
    let variables = checked_variables(&coerced, operation, types).map_err(bad_variable)?;

    let planner = Planner {
        settings,
        exposed: graphql.exposed(),
        types,
        document,
        variables: &variables,
    };
    let fields = planner.collect(&[&operation.selection_set], operation.object_type());
    let mut introspected = JsonMap::new();
    if fields
        .iter()
        .any(|field| matches!(field.name(), "__schema" | "__type"))
    {
        let execute = apollo_compiler::introspection::partial_execute;
        let response = execute(
            &types.schema,
            &types.implementers,
            document,
            operation,
            &coerced,
        );
        introspected = response
            .map_err(|error| refusal(Stage::Validation, error))?
            .data
            .unwrap_or_default();
    }
    let root_of = |field| match types.root(operation.operation_type, Merged::name(field)) {
        Some(root) => planner.root(graphql, field, root),
        None if field.is_type_name() => Root::known(field, Shape::text(operation.object_type())),
        None => {
            let value = introspected.get(field.first.response_key().as_str());
            Root::known(
                field,
                Shape::Constant(value.map_or("null".to_owned(), ToString::to_string)),
            )
        }
    };
    let roots = fields.iter().map(root_of).collect();
    Ok(GraphQlAction::planned(
        roots,
        checked.clone(),
        settings.limits.graphql_response_bytes,
    ))
}

fn given_variables(request: &GraphQlRequest, limits: &Limits) -> Result<JsonMap> {
    let Some(variables) = &request.variables else {
        return Ok(JsonMap::new());
    };
    let mut all_bytes = 0;
    for (name, value) in variables {
        let (depth, bytes) = measure(value);
        all_bytes += bytes;
        within("depth", limits.depth, depth).at(name)?;
        within("data_bytes", limits.data_bytes, all_bytes).at(name)?;
    }
    JsonMap::deserialize(variables).map_err(|error| Error::value(error.to_string()))
}

fn checked_variables(
    coerced: &Valid<JsonMap>,
    operation: &GraphQlOperation,
    types: &TypeSystem,
) -> Result<Variables> {
    let mut variables = Variables::new();
    for declared in &operation.variables {
        let Some(value) = coerced.get(declared.name.as_str()) else {
            continue;
        };
        let value = value.serialize(serde_json::value::Serializer);
        let value = value.map_err(|error| Error::value(error.to_string()))?;
        types
            .check_scalars(&declared.ty, &value)
            .at(format_args!("${}", declared.name))?;
        variables.insert(declared.name.to_string(), value);
    }
    Ok(variables)
}

/// What a connection has to read.
#[derive(Default)]
struct Wanted {
    nodes: bool,
    total: bool,
}

impl<'p, 's> Planner<'p, 's> {
    fn root(&self, graphql: &'s GraphQl, field: &Merged<'p>, root: &RootField) -> Root<'s> {
        let compiled = || {
            if graphql.is_read_only && root.operation.is_write() {
                return Err(forbidden("this API is read-only"));
            }
            let (request, shape) = self.request(field, root)?;
            if request.operation() == Operation::Count {
                // A count would pass over a bad sort.
                let _checked = graphql
                    .compiler
                    .documents(request.uid())?
                    .find_page(request.params())?;
            }
            let action = graphql.compiler.compile(&request)?;
            Ok(Root {
                shape,
                work: Work::Run(Box::new(request), action),
            })
        };
        compiled().unwrap_or_else(|error| Root {
            shape: field.shaped(None, Shape::Object(vec![])),
            work: Work::Failed(error),
        })
    }

    fn request(&self, field: &Merged<'p>, root: &RootField) -> Result<(Request, FieldShape<'s>)> {
        let model = self.exposed.model(root.model);
        let mut arguments = Arguments::of(field.first, self.variables)?;
        let document_id = arguments.take_document_id();
        let data = arguments.take_data();
        let mut params = arguments.into_params(model, self.settings)?;
        select_nothing_unasked(&mut params.root);
        let mut operation = root.operation;
        let shape = match root.kind {
            RootKind::Connection => {
                let (shape, wanted) = self.connection(field, model, &mut params)?;
                params.with_count = Some(wanted.total);
                if wanted.total && !wanted.nodes {
                    operation = Operation::Count;
                }
                field.shaped(None, shape)
            }
            RootKind::Delete => {
                let id = |id: &Merged<'p>| Ok(id.shaped(None, Shape::Leaf(Leaf::AsItIs)));
                field.shaped(None, self.wrapper(field, id)?)
            }
            kind => {
                if kind == RootKind::List {
                    Slice::settle(&mut params, &self.settings.limits)?;
                    params.with_count = Some(false);
                }
                field.shaped(Some("data"), self.rows(field, model, &mut params.root)?)
            }
        };
        let mut request = Request::new(&*model.uid, operation, params);
        if let Some(id) = document_id {
            request.set_document_id(id);
        }
        if let Some(data) = data {
            *request.data_mut() = inputs::data(data, model, &self.settings.schema).at("data")?;
        }
        Ok((request, shape))
    }

    fn connection(
        &self,
        field: &Merged<'p>,
        model: &'s Model,
        params: &mut Params,
    ) -> Result<(Shape<'s>, Wanted)> {
        let slice = Slice::settle(params, &self.settings.limits)?;
        let mut wanted = Wanted::default();
        let shape = self.wrapper(field, |part| {
            if part.name() == "nodes" {
                wanted.nodes = true;
                return Ok(part.shaped(Some("data"), self.rows(part, model, &mut params.root)?));
            }
            let page_info = self.wrapper(part, |figure| {
                let shape = match figure.name() {
                    "page" => Shape::Constant((slice.start / slice.size + 1).to_string()),
                    "pageSize" => Shape::Constant(slice.size.to_string()),
                    "pageCount" => Shape::Leaf(Leaf::Pages { size: slice.size }),
                    _ => Shape::Leaf(Leaf::Pages { size: 1 }),
                };
                wanted.total |= matches!(shape, Shape::Leaf(_));
                Ok(figure.shaped(None, shape))
            })?;
            Ok(part.shaped(None, page_info))
        })?;
        Ok((shape, wanted))
    }
}
