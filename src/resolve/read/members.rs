//! Populating a dynamic zone or a polymorphic relation, whose items are of several models: its
//! members.

use super::paging;
use super::populate::PopulateRequest;
use super::scope::RowLocale;
use super::sort::split_path;
use crate::error::{At, Error, Result, quoted};
use crate::params::Populate;
use crate::resolve::{Condition, Member, Populated, Resolver, Selection, ZoneStep};
use crate::schema::{Attribute, COMPONENT_TYPE, Kind, LOCALE_TYPE, Model, Morph, Zone};

#[derive(Clone, Copy)]
pub(in crate::resolve) enum Mixed<'s> {
    Zone(&'s Zone),
    Morph(&'s Morph),
}

impl<'s> Resolver<'s> {
    pub(in crate::resolve) fn members(
        &mut self,
        attribute: &'s Attribute,
        mixed: Mixed<'s>,
        request: &PopulateRequest,
        options: &Populate,
    ) -> Result<Populated<'s>> {
        check_options(options)?;
        let mut chosen = vec![];
        for (uid, member) in &options.on {
            chosen.extend(
                self.named_member(mixed, uid)
                    .at(uid)
                    .at("on")?
                    .map(|model| (model, Some(member))),
            );
        }
        if let Mixed::Zone(_) = mixed {
            request
                .paths
                .iter()
                .try_for_each(|(path, _)| self.check_start(mixed, path))?;
        }
        let mut paths = request.paths.clone();
        if options.on.is_empty() {
            chosen.extend(
                self.all_members(mixed)
                    .into_iter()
                    .map(|model| (model, None)),
            );
            paths.extend(options.populate.keys().map(|path| (path.as_str(), None)));
        }
        let (mut members, mut selections) = (vec![], vec![]);
        for (model, member) in chosen {
            let fitting = paths.iter().filter_map(|&(path, options)| {
                let start = self.fitting_start(model, path)?;
                Some((start, options.filter(|_| start == path)))
            });
            let request = PopulateRequest {
                options: member,
                paths: fitting.collect(),
            };
            let resolved = self.through(|this| this.member(model, &request));
            let (condition, selection) = if member.is_some() {
                resolved.at(&model.uid).at("on")
            } else {
                resolved
            }?;
            members.push(Member { model, condition });
            selections.push(selection);
        }
        let (table, type_column) = match mixed {
            Mixed::Zone(zone) => (&zone.table, &COMPONENT_TYPE),
            Mixed::Morph(morph) => (&morph.table, &morph.type_column),
        };
        let step = ZoneStep {
            alias: &attribute.alias,
            table,
            type_column,
            members,
        };
        let window = paging::window(options)?;
        Ok(if options.count {
            Populated::ZoneCount(step)
        } else {
            Populated::Zone(step, selections, window)
        })
    }

    fn all_members(&self, mixed: Mixed<'s>) -> Vec<&'s Model> {
        let morph = match mixed {
            Mixed::Zone(zone) => return zone.components.iter().map(|&id| self.model(id)).collect(),
            Mixed::Morph(morph) => morph,
        };

        let is_usual = |model: &Model| match morph.is_media {
            true => model.has_media(),
            false => {
                !model.is_component()
                    && !model.uid.starts_with("admin::")
                    && *model.uid != *LOCALE_TYPE
            }
        };
        self.settings
            .schema
            .strapi_models()
            .filter(|model| is_usual(model) && self.may_see(model))
            .collect()
    }

    /// A component has no status of its own, so reached from a file it might be a draft's or a
    /// hidden row's.
    fn may_see(&self, model: &Model) -> bool {
        if model.is_component() {
            !self.is_client && self.settings.policy.shows_everything()
        } else {
            self.reaches(model)
        }
    }

    /// `None` for a model that exists, and that no item can be of. Strapi passes over those.
    fn named_member(&self, mixed: Mixed<'s>, uid: &str) -> Result<Option<&'s Model>> {
        let found = self
            .settings
            .schema
            .find(uid)
            .filter(|model| !model.is_plain_table());
        match (mixed, found) {
            (Mixed::Zone(zone), Some(model)) if !zone.components.contains(&model.id) => Ok(None),
            (Mixed::Zone(zone), _) => self.zone_component(zone, uid).map(Some),
            (Mixed::Morph(_), Some(model)) => Ok(found.filter(|_| self.may_see(model))),
            (Mixed::Morph(_), None) => {
                let known = self.all_members(mixed).into_iter().map(|model| &*model.uid);
                Err(
                    Error::value(format!("there is no content type {}", quoted(uid)))
                        .suggest(uid, known),
                )
            }
        }
    }

    /// A path may fit few members, but one whose first name none of them has is a mistake, to
    /// Strapi too.
    fn check_start(&self, mixed: Mixed<'s>, path: &str) -> Result<()> {
        let (name, _) = split_path(path);
        let attributes = self
            .all_members(mixed)
            .into_iter()
            .flat_map(|model| &model.attributes);
        let known = attributes
            .filter(|attribute| self.is_visible(attribute) || self.is_passed_over(attribute));
        let names: Vec<&str> = known.map(|attribute| &*attribute.name).collect();
        if name.starts_with('*') || names.contains(&name) {
            return Ok(());
        }
        let error = Error::new(
            crate::Code::UnknownAttribute,
            "no component of this zone has such an attribute",
        );
        Err(error.suggest(name, names).at(name))
    }

    /// As much of a dotted path as leads through the links of `model`. Members differ, so the rest
    /// is no fault.
    fn fitting_start<'p>(&self, mut model: &'s Model, path: &'p str) -> Option<&'p str> {
        let (mut rest, mut end) = (path, 0);
        loop {
            let (name, further) = split_path(rest);
            let attribute = model
                .attribute(name)
                .filter(|attribute| self.is_visible(attribute));
            match (attribute.map(|attribute| &attribute.kind), further) {
                _ if name.starts_with('*') => return Some(path),
                (Some(Kind::Link(_)), None) | (Some(Kind::Zone(_) | Kind::Morph(_)), _) => {
                    return Some(path);
                }
                (Some(Kind::Link(link)), Some(further)) => {
                    end = path.len() - further.len() - 1;
                    (model, rest) = (self.model(link.target), further);
                }
                _ => return (end > 0).then(|| &path[..end]),
            }
        }
    }

    fn member(
        &mut self,
        model: &'s Model,
        request: &PopulateRequest,
    ) -> Result<(Condition<'s>, Selection<'s>)> {
        self.count_populate_node()?;
        if let Some(options) = request.options {
            if options.count
                || options.start.is_some()
                || options.limit.is_some()
                || !options.on.is_empty()
            {
                return Err(Error::parameter(
                    "count, start, limit and on belong beside on, not under it",
                ));
            }
            // Items keep the order of their links, as in Strapi, so the sort is only checked.
            self.order(model, &options.sort)?;
        }
        let filter = self.filter(
            model,
            request.options.and_then(|options| options.filter.as_ref()),
        )?;
        Ok((
            Condition::all([self.scope(model, RowLocale::MayBeNull)?, filter]),
            self.select(model, request)?,
        ))
    }
}

fn check_options(options: &Populate) -> Result<()> {
    let misplaced = [
        ("fields", options.fields.is_some()),
        ("filters", options.filter.is_some()),
        ("sort", !options.sort.is_empty()),
        (
            "populate",
            options
                .populate
                .keys()
                .any(|path| !matches!(path.as_str(), "*" | "**")),
        ),
    ];
    match misplaced.iter().find(|(_, is_given)| *is_given) {
        Some((key, _)) => Err(Error::parameter(
            "the items are of several types, so this belongs under on[type]",
        )
        .at(key)),
        None => Ok(()),
    }
}
