//! Selection sets → the `fields` and `populate` that read them, and the shape of their answer.

use apollo_compiler::executable::{DirectiveList, Field, Selection, SelectionSet};
use apollo_compiler::{ExecutableDocument, Name, Node};
use indexmap::IndexMap;

use super::arguments::{self, Arguments, Slice, Variables};
use super::document::TypeSystem;
use super::exposed::Exposed;
use super::names::{self, CONNECTION};
use super::shape::{FieldShape, Leaf, Shape};
use crate::error::{At, Code, Error, Result};
use crate::params::Populate;
use crate::resolve::Settings;
use crate::schema::{Attribute, Kind, Link, Model, Role};

/// What is fixed while one operation is planned.
pub(super) struct Planner<'p, 's> {
    pub settings: &'s Settings,
    pub exposed: Exposed<'s>,
    pub types: &'p TypeSystem,
    pub document: &'p ExecutableDocument,
    pub variables: &'p Variables,
}

/// The fields that share a key in the answer. They are alike but for their selection sets.
pub(super) struct Merged<'p> {
    pub first: &'p Node<Field>,
    pub sets: Vec<&'p SelectionSet>,
}

impl Merged<'_> {
    /// The name of the field's type, without lists.
    pub fn type_name(&self) -> &str {
        self.first.ty().inner_named_type()
    }

    pub fn name(&self) -> &str {
        &self.first.name
    }

    pub fn is_type_name(&self) -> bool {
        self.first.name == "__typename"
    }

    /// `source` is the key of the field's value in its parent's, or `None` for the parent's own.
    pub fn shaped<'s>(&self, source: Option<&str>, item: Shape<'s>) -> FieldShape<'s> {
        let ty = self.first.ty();
        FieldShape {
            key: self.first.response_key().clone(),
            location: self.first.location(),
            is_required: ty.is_non_null(),
            source: source.map(str::to_owned),
            shape: if ty.is_list() {
                Shape::List {
                    item: Box::new(item),
                    is_item_required: ty.item_type().is_non_null(),
                    slice: None,
                }
            } else {
                item
            },
        }
    }
}

impl<'p, 's> Planner<'p, 's> {
    /// The fields that apply to an object of one type, in order.
    pub fn collect(&self, sets: &[&'p SelectionSet], type_name: &str) -> Vec<Merged<'p>> {
        let mut fields = IndexMap::new();
        for set in sets {
            self.collect_into(&mut fields, set, type_name);
        }
        fields.into_values().collect()
    }

    fn collect_into(
        &self,
        fields: &mut IndexMap<&'p Name, Merged<'p>>,
        set: &'p SelectionSet,
        type_name: &str,
    ) {
        for selection in set
            .selections
            .iter()
            .filter(|one| self.includes(one.directives()))
        {
            let inner = match selection {
                Selection::Field(field) => {
                    let new = Merged {
                        first: field,
                        sets: vec![],
                    };
                    let merged = fields.entry(field.response_key()).or_insert(new);
                    merged.sets.push(&field.selection_set);
                    continue;
                }
                Selection::InlineFragment(inline) => Some(&inline.selection_set),
                Selection::FragmentSpread(spread) => spread
                    .fragment_def(self.document)
                    .map(|fragment| &fragment.selection_set),
            };
            let applies = |set: &&SelectionSet| {
                set.ty == type_name || self.types.schema.is_subtype(&set.ty, type_name)
            };
            if let Some(inner) = inner.filter(applies) {
                self.collect_into(fields, inner, type_name);
            }
        }
    }

    fn includes(&self, directives: &DirectiveList) -> bool {
        let condition = |name| {
            let literal = directives.get(name)?.specified_argument_by_name("if")?;
            arguments::to_json(literal, self.variables).ok()??.as_bool()
        };
        condition("skip") != Some(true) && condition("include") != Some(false)
    }

    /// An object whose fields are no attributes, such as a connection.
    pub fn wrapper(
        &self,
        field: &Merged<'p>,
        mut shape_of: impl FnMut(&Merged<'p>) -> Result<FieldShape<'s>>,
    ) -> Result<Shape<'s>> {
        let fields = self.collect(&field.sets, field.type_name());
        let shapes = fields.iter().map(|inner| match inner.is_type_name() {
            true => Ok(inner.shaped(None, Shape::text(field.type_name()))),
            false => shape_of(inner),
        });
        shapes.collect::<Result<_>>().map(Shape::Object)
    }

    /// Adds what `field` selects of a model's rows to `populate`.
    pub fn rows(
        &self,
        field: &Merged<'p>,
        model: &'s Model,
        populate: &mut Populate,
    ) -> Result<Shape<'s>> {
        self.object(&field.sets, field.type_name(), model, populate)
            .map(Shape::Object)
    }

    fn object(
        &self,
        sets: &[&'p SelectionSet],
        type_name: &str,
        model: &'s Model,
        populate: &mut Populate,
    ) -> Result<Vec<FieldShape<'s>>> {
        select_nothing_unasked(populate);
        let mut shapes = vec![];
        for field in self.collect(sets, type_name) {
            shapes.push(if field.is_type_name() {
                field.shaped(None, Shape::text(type_name))
            } else {
                self.attribute(&field, model, populate)
                    .at(field.first.response_key())?
            });
        }
        Ok(shapes)
    }

    fn attribute(
        &self,
        field: &Merged<'p>,
        model: &'s Model,
        parent: &mut Populate,
    ) -> Result<FieldShape<'s>> {
        let name = field.name();
        let is_connection = !field.first.ty().is_list()
            && field.type_name().ends_with("RelationResponseCollection");
        let name = name
            .strip_suffix(CONNECTION)
            .filter(|_| is_connection)
            .unwrap_or(name);
        let unknown = || Error::new(Code::UnknownAttribute, "there is no such attribute");
        let attribute = model.attribute(name).ok_or_else(unknown)?;
        let mut nested = Populate::new();
        let mut late_slice = None;
        let shape = match &attribute.kind {
            Kind::Scalar(_) => {
                parent.fields.get_or_insert_default().push(name.to_owned());
                return Ok(field.shaped(Some(name), Shape::Leaf(Leaf::of(attribute))));
            }
            Kind::Link(link) => {
                (nested, late_slice) = self.link_parameters(field, link)?;
                let target = self.exposed.model(link.target);
                if is_connection {
                    select_nothing_unasked(&mut nested);
                    self.wrapper(field, |nodes| {
                        Ok(nodes.shaped(None, self.rows(nodes, target, &mut nested)?))
                    })?
                } else {
                    self.rows(field, target, &mut nested)?
                }
            }
            Kind::Zone(_) | Kind::Morph(_) => self.union(field, attribute, &mut nested)?,
            Kind::Unsupported(_) => return Err(unknown()),
        };
        // Two `nodes` can use one alias for different things, so each field gets a key of its own.
        let key = format!("@{}", parent.populate.len());
        nested.alias_of = Some(name.to_owned());
        let mut shaped = field.shaped(Some(&key), shape);
        if let Shape::List { slice, .. } = &mut shaped.shape {
            *slice = late_slice;
        }
        parent.populate.insert(key, nested);
        Ok(shaped)
    }

    /// A list of components is as short as its document, and costs less to read whole than to page
    /// in SQL. Its slice is then given back, for the answer.
    fn link_parameters(
        &self,
        field: &Merged<'p>,
        link: &Link,
    ) -> Result<(Populate, Option<Slice>)> {
        if !link.many {
            return Ok((Populate::new(), None));
        }
        let arguments = Arguments::of(field.first, self.variables)?;
        let mut params = arguments.into_params(self.exposed.model(link.target), self.settings)?;
        let slice = Slice::settle(&mut params, &self.settings.limits)?;
        if link.role != Role::Component {
            return Ok((params.root, None));
        }
        (params.root.start, params.root.limit) = (None, None);
        Ok((params.root, Some(slice)))
    }

    /// Each member is read, if only for its id, since an item that no fragment names is still `{}`.
    fn union(
        &self,
        field: &Merged<'p>,
        attribute: &Attribute,
        populate: &mut Populate,
    ) -> Result<Shape<'s>> {
        let mut members = vec![];
        for model in self.members(attribute) {
            let member = populate.on.entry(model.uid.to_string()).or_default();
            let fields = self.object(&field.sets, &names::of_model(model), model, member)?;
            members.push((&*model.uid, fields));
        }
        Ok(Shape::Union(members))
    }

    fn members(&self, attribute: &Attribute) -> Vec<&'s Model> {
        if let Some((components, _)) = attribute.components() {
            return components
                .iter()
                .map(|id| self.exposed.model(*id))
                .collect();
        }
        let is_related = matches!(&attribute.kind, Kind::Morph(morph) if morph.is_media);

        let members = self.exposed.morph_members();
        members
            .filter(|model| !is_related || model.has_media())
            .collect()
    }
}

pub(super) fn select_nothing_unasked(populate: &mut Populate) {
    populate.has_exact_fields = true;
    populate.fields.get_or_insert_default();
}
