//! Which rows of a type a request sees: status, cohort, locale and policy.

use crate::error::{At, Error, Result};
use crate::params::{Params, PublicationFilter, Status};
use crate::resolve::{Comparison, Condition, Resolver, Scalar, Step, Test, forbidden, scalar};
use crate::schema::{Attribute, ID, LOCALE, Link, Model, PUBLISHED_AT, Route, UPDATED_AT};

static SAME_DOCUMENT: Route = Route::Localizations;

/// What is known of the locale of the rows at hand. Plain equality gives planners more ways to find
/// a peer.
#[derive(Clone, Copy)]
pub(in crate::resolve) enum RowLocale {
    Named,
    MayBeNull,
}

/// The rows of one status. A type without Draft & Publish has one row for both.
fn version<'s>(model: &Model, status: Status) -> Condition<'s> {
    match status {
        _ if !model.draft_and_publish => Condition::TRUE,
        Status::Draft => Condition::Test(&PUBLISHED_AT, Test::Null),
        Status::Published => Condition::Test(&PUBLISHED_AT, Test::NotNull),
    }
}

impl<'s> Resolver<'s> {
    /// The policy's row conditions for a type.
    pub(in crate::resolve) fn guard(&mut self, model: &'s Model) -> Result<Condition<'s>> {
        if self.is_policy || self.settings.policy.rows.is_empty() {
            return Ok(Condition::TRUE);
        }
        let mut trusted = Self {
            link_depth: self.link_depth,
            ..Self::trusted(self.settings, self.status)
        };
        let mut conditions = vec![];
        for rule in self
            .settings
            .policy
            .rows
            .iter()
            .filter(|rule| rule.model == model.id)
        {
            let mut condition = trusted.filter(model, Some(&rule.filter))?;
            if self.leaves_parameters {
                condition.take_parameters(rule.first_parameter);
            }
            conditions.push(condition);
        }
        self.count_values_of(&trusted)?;
        Ok(Condition::all(conditions))
    }

    /// The rows of the request's status and cohort that the policy allows.
    pub(in crate::resolve) fn scope(
        &mut self,
        model: &'s Model,
        locale: RowLocale,
    ) -> Result<Condition<'s>> {
        Ok(Condition::all([
            version(model, self.status),
            self.in_cohort(model, locale)?,
            self.guard(model)?,
        ]))
    }

    /// The linked rows that deep filters and sorts see: those of any status, as in Strapi, unless
    /// the policy objects.
    pub(in crate::resolve) fn joined_rows(
        &mut self,
        attribute: &'s Attribute,
        link: &'s Link,
    ) -> Result<Step<'s>> {
        let target = self.model(link.target);
        let hides_drafts = self.settings.policy.published_only && !self.is_policy;
        let published = hides_drafts.then(|| version(target, Status::Published));
        let condition = Condition::all(published.into_iter().chain([self.guard(target)?]));
        Ok(Step {
            alias: &attribute.alias,
            route: &link.route,
            target,
            condition,
        })
    }

    /// The linked rows that populate and quantifiers see.
    pub(in crate::resolve) fn populated_rows(
        &mut self,
        attribute: &'s Attribute,
        link: &'s Link,
    ) -> Result<Step<'s>> {
        let target = self.model(link.target);
        let others = matches!(link.route, Route::Localizations)
            .then_some(Condition::Parent(&ID, Comparison::Ne));
        let condition = Condition::all(
            others
                .into_iter()
                .chain([self.scope(target, RowLocale::MayBeNull)?]),
        );
        Ok(Step {
            alias: &attribute.alias,
            route: &link.route,
            target,
            condition,
        })
    }

    pub(in crate::resolve) fn in_cohort(
        &mut self,
        model: &'s Model,
        locale: RowLocale,
    ) -> Result<Condition<'s>> {
        use {PublicationFilter::*, Status::*};
        let Some(cohort) = self.cohort.filter(|_| model.draft_and_publish) else {
            return Ok(Condition::TRUE);
        };
        let compares_times = matches!(cohort, Modified | Unmodified);
        if compares_times
            && model
                .attribute("updatedAt")
                .is_some_and(|time| !self.settings.policy.may_read(time))
        {
            return Err(
                forbidden("this cohort would tell of updatedAt, which the policy hides")
                    .at("publicationFilter"),
            );
        }
        // Whether a peer of the other status must exist, and how its `updatedAt` compares with the
        // row's.
        let (exists, updated) = match (cohort, self.status) {
            (NeverPublished | NeverPublishedDocument, Published)
            | (PublishedWithoutDraft | PublishedWithDraft, Draft) => {
                return Ok(Condition::FALSE);
            }
            (NeverPublished | NeverPublishedDocument | PublishedWithoutDraft, _) => (false, None),
            (HasPublishedVersion | HasPublishedVersionDocument | PublishedWithDraft, _) => {
                (true, None)
            }
            (Modified, Draft) => (true, Some(Comparison::Lt)),
            (Modified, Published) => (true, Some(Comparison::Gt)),
            (Unmodified, Draft) => (true, Some(Comparison::Gte)),
            (Unmodified, Published) => (true, Some(Comparison::Lte)),
        };
        let by_locale = model.localized
            && !matches!(cohort, NeverPublishedDocument | HasPublishedVersionDocument);
        let terms = [
            by_locale.then_some(match locale {
                RowLocale::Named => Condition::Parent(&LOCALE, Comparison::Eq),
                RowLocale::MayBeNull => Condition::SameAsParent(&LOCALE),
            }),
            Some(version(model, self.status.other())),
            updated.map(|how| Condition::Parent(&UPDATED_AT, how)),
        ];
        let alias = if self.status == Draft {
            "published_peer"
        } else {
            "draft_peer"
        };
        let peer = self.peer(model, alias, Condition::all(terms.into_iter().flatten()))?;
        Ok(if exists { peer } else { peer.not_true() })
    }

    fn peer(
        &mut self,
        model: &'s Model,
        alias: &'s str,
        condition: Condition<'s>,
    ) -> Result<Condition<'s>> {
        let step = Step {
            alias,
            route: &SAME_DOCUMENT,
            target: model,
            condition,
        };
        Ok(Condition::exists(step.and(self.guard(model)?)))
    }

    /// The locales that a request names. `None` is all of them.
    pub(in crate::resolve) fn locales(&mut self, params: &Params) -> Result<Option<Vec<String>>> {
        self.count_values(params.locales.len()).at("locale")?;
        params
            .locales
            .iter()
            .try_for_each(|locale| scalar::check_text(locale))
            .at("locale")?;
        Ok(match &params.locales[..] {
            [] => Some(vec![self.settings.default_locale.clone()]),
            locales if locales.iter().any(|locale| locale == "*") => None,
            locales => Some(locales.to_vec()),
        })
    }

    pub(in crate::resolve) fn in_locale(
        &mut self,
        model: &'s Model,
        params: &Params,
    ) -> Result<Condition<'s>> {
        let one_of = |locales: &[String]| {
            Condition::Test(
                model.locale(),
                Test::OneOf(locales.iter().cloned().map(Scalar::Text).collect()),
            )
        };
        let locales = self.locales(params)?;
        let fallbacks = &params.locale_fallback;
        if !fallbacks.is_empty()
            && (locales.as_ref().is_none_or(|all| all.len() > 1) || fallbacks.contains(&"*".into()))
        {
            return Err(
                Error::parameter("a fallback needs a single locale, and cannot be *")
                    .at("localeFallback"),
            );
        }
        let is_replaced = fallbacks.is_empty() && params.filters_by_locale();
        let Some(mut tried) = locales.filter(|_| model.localized && !is_replaced) else {
            return Ok(Condition::TRUE);
        };
        let mut choices = vec![one_of(&tried)];
        for fallback in fallbacks {
            scalar::check_text(fallback)
                .and(self.count_values(tried.len() + 1))
                .at("localeFallback")?;
            let better = Condition::all([one_of(&tried), version(model, self.status)]);
            let better = self.peer(model, "preferred_locale", better)?;
            choices.push(Condition::all([
                one_of(std::slice::from_ref(fallback)),
                better.not_true(),
            ]));
            tried.push(fallback.clone());
        }
        Ok(Condition::any(choices))
    }
}
