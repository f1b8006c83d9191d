//! `fields` and `populate` → selections.

use indexmap::IndexMap;

use super::members::Mixed;
use super::paging;
use super::sort::split_path;
use crate::error::{At, Error, Result};
use crate::params::Populate;
use crate::resolve::{Branch, Populated, Resolver, Rows, Selection};
use crate::schema::{Attribute, Kind, Link, Model};

/// All that a request says of one attribute: its own parameters, and the paths that go on through
/// it.
#[derive(Default)]
pub(in crate::resolve) struct PopulateRequest<'p> {
    pub options: Option<&'p Populate>,
    pub paths: Vec<Path<'p>>,
}

/// A key of `populate`, with the parameters of the attribute that it ends in.
type Path<'p> = (&'p str, Option<&'p Populate>);

impl<'s> Resolver<'s> {
    /// All that [`Resolver::selection`] depends on, besides the settings that a new policy leaves
    /// as they are.
    pub fn selection_inputs(&self, model: &Model, options: &Populate) -> impl std::hash::Hash {
        (
            model.id,
            self.is_client,
            self.status,
            self.cohort,
            options.selected(),
            &self.settings.policy.shape,
        )
    }

    /// A selection that holds for every policy of this one's shape.
    pub fn selection_to_keep(
        &mut self,
        model: &'s Model,
        options: &Populate,
    ) -> Result<Selection<'s>> {
        let mut keeper = Self {
            leaves_parameters: true,
            ..*self
        };
        let selection = keeper.selection(model, options);
        self.used = keeper.used;
        selection
    }

    pub fn selection(&mut self, model: &'s Model, options: &Populate) -> Result<Selection<'s>> {
        let selection = self.select(
            model,
            &PopulateRequest {
                options: Some(options),
                paths: vec![],
            },
        )?;
        super::returns::check(&selection, self.limits().populate_returns)?;
        Ok(selection)
    }

    pub(in crate::resolve) fn select(
        &mut self,
        model: &'s Model,
        request: &PopulateRequest,
    ) -> Result<Selection<'s>> {
        let fields = self.fields(model, request.options).at("fields")?;
        let own = request.options.iter().flat_map(|options| &options.populate);
        let paths = own
            .map(|(path, options)| (path.as_str(), Some(options)))
            .chain(request.paths.iter().copied());
        let populated = self.populate(model, paths);
        // A dotted path reads better in an error without `populate` between its segments.
        let is_dotted = request
            .options
            .is_none_or(|options| options.populate.is_empty());
        Ok(Selection {
            model,
            fields,
            populated: if is_dotted {
                populated
            } else {
                populated.at("populate")
            }?,
        })
    }

    fn fields(
        &self,
        model: &'s Model,
        options: Option<&Populate>,
    ) -> Result<Vec<(&'s Attribute, &'s crate::schema::Column)>> {
        let names = options.and_then(|options| options.fields.as_deref());
        let is_exact = options.is_some_and(|options| options.has_exact_fields);
        let mut everything = names.is_none();
        let mut chosen: Vec<&Attribute> = model
            .attributes
            .iter()
            .take(if model.is_component() || is_exact {
                1
            } else {
                2
            })
            .collect();
        chosen.retain(|attribute| *attribute.name == *"id" || self.is_visible(attribute));
        for name in names.unwrap_or_default() {
            if name == "*" {
                everything = true;
                continue;
            }
            let attribute = self.attribute(model, name).at(name)?;
            if attribute.scalar().is_none() {
                return Err(
                    Error::parameter("this is not a scalar attribute; use populate").at(name),
                );
            }
            if !chosen.iter().any(|other| std::ptr::eq(*other, attribute)) {
                chosen.push(attribute);
            }
        }
        if everything {
            chosen.truncate(1);
            chosen.reserve(model.attributes.len());
            chosen.extend(
                model
                    .attributes
                    .iter()
                    .skip(1)
                    .filter(|attribute| self.is_visible(attribute)),
            );
        }
        let mut fields = Vec::with_capacity(chosen.len());
        fields.extend(
            chosen
                .into_iter()
                .filter_map(|attribute| Some((attribute, attribute.scalar()?))),
        );
        Ok(fields)
    }

    fn populate<'p>(
        &mut self,
        model: &'s Model,
        paths: impl Iterator<Item = Path<'p>>,
    ) -> Result<Vec<Branch<'s>>> {
        let mut requests: IndexMap<&str, (&Attribute, PopulateRequest)> = IndexMap::new();
        for (path, options) in paths {
            let options = options.filter(|options| !options.is_plain());
            if let Some(name) = options.and_then(|options| options.alias_of.as_deref()) {
                let attribute = self.attribute(model, name).at(name)?;
                let paths = vec![];
                requests.insert(path, (attribute, PopulateRequest { options, paths }));
                continue;
            }
            if matches!(path, "*" | "**") {
                if options.is_some() {
                    return Err(Error::parameter("a wildcard takes no parameters").at(path));
                }
                for attribute in model
                    .attributes
                    .iter()
                    .filter(|attribute| self.is_in_wildcard(attribute))
                {
                    let (_, request) = requests
                        .entry(&attribute.name)
                        .or_insert((attribute, PopulateRequest::default()));
                    request.paths.extend(
                        (path == "**" && attribute.components().is_some()).then_some((path, None)),
                    );
                }
                continue;
            }
            let (name, rest) = split_path(path);
            if model
                .attribute(name)
                .is_some_and(|attribute| self.is_passed_over(attribute))
            {
                continue;
            }
            let attribute = self.attribute(model, name).at(name)?;
            let (_, request) = requests
                .entry(&attribute.name)
                .or_insert((attribute, PopulateRequest::default()));
            // Paths that a front end has joined from parts can have empty segments.
            match rest
                .map(|rest| rest.trim_start_matches('.'))
                .filter(|rest| !rest.is_empty())
            {
                Some(rest) => request.paths.push((rest, options)),
                None => request.options = options.or(request.options),
            }
        }
        let mut populated = Vec::with_capacity(requests.len());
        for (key, (attribute, request)) in requests {
            let content = self
                .deeper(|this| this.populated(attribute, &request))
                .at(&attribute.name)?;
            populated.push(Branch {
                attribute,
                key: key.into(),
                content,
            });
        }

        Ok(populated)
    }

    fn is_in_wildcard(&self, attribute: &Attribute) -> bool {
        self.is_visible(attribute)
            && matches!(
                attribute.kind,
                Kind::Link(_) | Kind::Morph(_) | Kind::Zone(_)
            )
    }

    /// Strapi answers without a relation that has no links, or that leads a client to a plugin's
    /// type.
    pub(in crate::resolve) fn is_passed_over(&self, attribute: &Attribute) -> bool {
        let policy = &self.settings.policy;
        let omits = policy.omits_forbidden_relations || !policy.has_allow_list();
        match &attribute.kind {
            _ if self.is_secret(attribute) => false,
            Kind::Unsupported(unsupported) => unsupported.storage.is_none() || self.is_client,
            Kind::Link(_) => omits && !self.is_reachable(attribute),
            _ => false,
        }
    }

    fn populated(
        &mut self,
        attribute: &'s Attribute,
        request: &PopulateRequest,
    ) -> Result<Populated<'s>> {
        self.count_populate_node()?;
        let plain = Populate::new();
        let options = request.options.unwrap_or(&plain);
        match &attribute.kind {
            Kind::Link(link) => self.through(|this| this.linked(attribute, link, request, options)),
            Kind::Zone(zone) => {
                self.through(|this| this.members(attribute, Mixed::Zone(zone), request, options))
            }
            Kind::Morph(morph) => {
                self.through(|this| this.members(attribute, Mixed::Morph(morph), request, options))
            }
            _ => Err(Error::parameter("this is a scalar attribute; use fields")),
        }
    }

    fn linked(
        &mut self,
        attribute: &'s Attribute,
        link: &'s Link,
        request: &PopulateRequest,
        options: &Populate,
    ) -> Result<Populated<'s>> {
        if !options.on.is_empty() {
            return Err(Error::parameter(
                "only a dynamic zone or polymorphic relation has types to choose from",
            )
            .at("on"));
        }
        let target = self.model(link.target);
        let step = self
            .populated_rows(attribute, link)?
            .and(self.filter(target, options.filter.as_ref())?);
        let order = if options.sort.is_empty() {
            vec![]
        } else {
            self.order(target, &options.sort)?
        };
        let (window, selection) = (paging::window(options)?, self.select(target, request)?);
        if options.count {
            return Ok(Populated::Count(step));
        }
        Ok(Populated::Rows(Rows {
            step,
            order,
            window,
            selection,
        }))
    }
}
