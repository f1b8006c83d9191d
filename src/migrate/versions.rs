//! Locales switched on or off, and Draft & Publish switched off.

use sea_query::{Expr, ExprTrait, SelectStatement};

use super::links::Links;
use super::marks::{components_of, holders_first};
use super::plan::{Planner, of, own};
use crate::schema::{LOCALE, Model, PUBLISHED_AT, UPDATED_AT};

/// What a model has, and may stop having.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Feature {
    Locales,
    Drafts,
}

impl Feature {
    fn is_on(self, model: &Model) -> bool {
        match self {
            Self::Locales => model.localized,
            Self::Drafts => model.draft_and_publish,
        }
    }
}

fn is_draft(row: &str) -> Expr {
    of(row, PUBLISHED_AT.name).is_null()
}

fn is_published(row: &str) -> Expr {
    of(row, PUBLISHED_AT.name).is_not_null()
}

/// Whether two rows are of one document and, if the model has locales, of one locale.
fn are_versions(model: &Model, one: &str, other: &str) -> Expr {
    let same = |column| of(one, column).eq(of(other, column));
    if !model.localized {
        return same("document_id");
    }
    let are_null = of(one, LOCALE.name)
        .is_null()
        .and(of(other, LOCALE.name).is_null());
    same("document_id").and(same(LOCALE.name).or(are_null))
}

impl<'p> Planner<'p> {
    fn losing(&self, feature: Feature) -> Vec<&'p Model> {
        let pairs = self.matching.model_pairs().into_iter();
        pairs
            .filter(|(old, new)| feature.is_on(old) && !feature.is_on(new))
            .map(|(old, _)| old)
            .collect()
    }

    fn keeps(&self, feature: Feature, model: &Model) -> bool {
        feature.is_on(model)
            && self
                .matching
                .new_model(model)
                .is_some_and(|new| feature.is_on(new))
    }

    pub fn give_locales(&mut self) {
        for (old, new) in self.matching.model_pairs() {
            if new.localized && !old.localized {
                self.purpose = format!("put {} in the default locale", new.uid);
                let locale = [(LOCALE.name, Expr::val(self.default_locale))];
                self.update(&new.table, locale, Some(own(LOCALE.name).is_null()));
            }
        }
    }

    pub fn drop_other_locales(&mut self) {
        let models = self.losing(Feature::Locales);
        for model in &models {
            let mut others = self.rows_as(&model.table, "version");
            others.and_where(self.goes(Feature::Locales));
            self.risk(
                format!(
                    "the versions of {} in other locales than the default",
                    model.uid
                ),
                None,
                others,
            );
        }
        self.drop_versions(Feature::Locales, &models);
        for model in models {
            self.purpose = format!("clear the locale of {}", model.uid);
            self.update(&model.table, [(LOCALE.name, Expr::null())], None);
        }
    }

    pub fn drop_drafts(&mut self) {
        let models = self.losing(Feature::Drafts);
        for model in &models {
            let mut published = self.rows_as(&model.table, "published");
            let is_current = of("published", UPDATED_AT.name).gte(of("version", UPDATED_AT.name));
            published
                .column("id")
                .and_where(are_versions(model, "published", "version"))
                .and_where(is_published("published"))
                .and_where(is_current);
            let mut drafts = self.rows_as(&model.table, "version");
            drafts
                .and_where(is_draft("version"))
                .and_where(Expr::not_exists(published));
            self.risk(
                format!(
                    "the drafts of {} that differ from what is published",
                    model.uid
                ),
                None,
                drafts,
            );
        }
        self.drop_versions(Feature::Drafts, &models);
        self.link_components_to_drafts(&models);
    }

    /// Whether the row `version` goes with the feature.
    fn goes(&self, feature: Feature) -> Expr {
        match feature {
            Feature::Locales => of("version", LOCALE.name).ne(self.default_locale),
            Feature::Drafts => is_draft("version"),
        }
    }

    /// Whether the row `heir` takes the place of the row `version`.
    fn is_heir(&self, feature: Feature, model: &Model) -> Expr {
        if feature == Feature::Drafts {
            return are_versions(model, "heir", "version").and(is_published("heir"));
        }
        let is_same_status = is_draft("heir")
            .and(is_draft("version"))
            .or(is_published("heir").and(is_published("version")));
        of("heir", "document_id")
            .eq(of("version", "document_id"))
            .and(of("heir", LOCALE.name).eq(self.default_locale))
            .and(is_same_status)
    }

    fn drop_versions(&mut self, feature: Feature, models: &[&'p Model]) {
        if models.is_empty() {
            return;
        }
        self.purpose = "mark the versions that go".to_owned();
        self.start_marks();
        for model in models {
            let mut going = self.rows_as(&model.table, "version");
            self.mark(model, own("id"), going.and_where(self.goes(feature)).take());
        }
        for model in models {
            self.purpose = format!(
                "give the links of those of {} to the versions that stay",
                model.uid
            );
            for links in Links::all(self.matching.old)
                .into_iter()
                .filter(|links| !links.is_media)
            {
                if links.may_end_at(model) {
                    self.bequeath(feature, &links, model);
                }
                // Its own links to rows that keep their versions. Locales are linked one by one.
                let is_to_versions = |mirrored: &Links| {
                    self.keeps(feature, mirrored.owner)
                        && (links.is_two_way || feature == Feature::Drafts)
                };
                if let Some(mirrored) = links.clone().mirrored().filter(is_to_versions)
                    && links.owner.id == model.id
                    && !links.is_inline()
                {
                    self.bequeath(feature, &mirrored, model);
                }
            }
        }
        for model in models {
            self.purpose = format!("remove those of {}", model.uid);
            self.remove_marked(model);
        }
        self.sweep(models.iter().flat_map(|model| components_of(model)));
    }

    /// Links each owner to the heir of a target that goes.
    fn bequeath(&mut self, feature: Feature, links: &Links, model: &Model) {
        let table = &links.table;
        let mut heirs = self.rows_as(&model.table, "version");
        heirs.inner_join(
            self.table_as(&model.table, "heir"),
            self.is_heir(feature, model),
        );
        if links.is_inline() {
            heirs
                .expr(of("version", "id"))
                .expr_as(of("heir", "id").min(), "heir_id")
                .group_by_col(("version", "id"));
            let mut heir = sea_query::Query::select();
            heir.column("heir_id")
                .from_subquery(heirs, "heirs")
                .and_where(of("heirs", "id").eq(of(&table.name, table.to.name)));
            let is_going = links.ending_at(model, self.is_marked(model, own(table.to.name)));
            return self.update(&table.name, [(table.to.name, heir.into())], Some(is_going));
        }
        // Where both ends lose the feature, the versions that stay are linked already.
        if feature.is_on(links.owner) && !self.keeps(feature, links.owner) {
            return;
        }
        let is_link = links.ending_at(model, of("link", table.to.name).eq(of("version", "id")));
        heirs
            .inner_join(self.table_as(&table.name, "link"), is_link)
            .and_where(self.goes(feature));
        self.link_again(links, heirs, model);
    }

    /// Repeats each `link` of `rows` for the target `heir`, unless that is linked already.
    fn link_again(&mut self, links: &Links, mut rows: SelectStatement, model: &Model) {
        let table = &links.table;
        let mut same = self.rows_as(&table.name, "same");
        let ends = of("same", table.from.name)
            .eq(of("link", table.from.name))
            .and(of("same", table.to.name).eq(of("heir", "id")));
        same.column("id").and_where(links.ending_at(model, ends));
        rows.and_where(Expr::not_exists(same))
            .group_by_col(("link", table.from.name))
            .group_by_col(("heir", "id"));
        let field = links.type_column().map(|_| &crate::schema::FIELD);
        let others = table.order.iter().chain(links.type_column()).chain(field);
        let ends = [
            (table.from.name, of("link", table.from.name)),
            (table.to.name, of("heir", "id")),
        ];
        // The heir's list merges with another, and Strapi reads links of one position in any order.
        let fraction = of("link", "id").min().mul(Expr::Constant(1e-10.into()));
        let merged = table.far_order.iter().map(|order| {
            (
                order.name,
                of("link", order.name).min().add(fraction.clone()),
            )
        });
        let values = ends
            .into_iter()
            .chain(merged)
            .chain(others.map(|column| (column.name, of("link", column.name).min())));
        self.insert(&table.name, values, rows);
    }

    /// What has no versions links to both versions of a target, and so must its components.
    fn link_components_to_drafts(&mut self, models: &[&'p Model]) {
        let old = self.matching.old;
        let components = holders_first(old, models.iter().flat_map(|model| components_of(model)));
        let is_to_versions = |links: &Links| {
            let is_below = components
                .iter()
                .any(|component| component.id == links.owner.id);
            is_below
                && !links.is_inline()
                && links
                    .target_model()
                    .is_some_and(|target| self.keeps(Feature::Drafts, target))
        };
        let relations: Vec<_> = Links::all(old).into_iter().filter(is_to_versions).collect();
        if relations.is_empty() {
            return;
        }
        self.purpose = "link their components to drafts too".to_owned();
        self.start_marks();
        for model in models {
            self.mark(model, own("id"), self.rows_as(&model.table, "version"));
        }
        let holders = [models, &components].concat();
        for component in &components {
            if let Some(is_held) = self.is_held_by_marked(component, &holders) {
                self.mark(component, own("id"), self.rows(&component.table, is_held));
            }
        }
        for (links, target) in relations
            .iter()
            .filter_map(|links| Some((links, links.target_model()?)))
        {
            let mut versions = self.rows_as(&links.table.name, "link");
            versions.inner_join(
                self.table_as(&target.table, "version"),
                of("version", "id").eq(of("link", links.table.to.name)),
            );

            // Such a link is in the draft's components alone, which have gone.
            let mut published = self.rows_as(&target.table, "heir");
            published
                .column("id")
                .and_where(self.is_heir(Feature::Drafts, target));
            let mut unpublished = versions.clone();
            unpublished
                .and_where(is_draft("version"))
                .and_where(Expr::not_exists(published));
            self.risk(
                format!(
                    "at most these links of {} to what was never published",
                    links.label()
                ),
                None,
                unpublished,
            );

            let is_its_draft = are_versions(target, "heir", "version").and(is_draft("heir"));
            versions.inner_join(self.table_as(&target.table, "heir"), is_its_draft);
            versions.and_where(self.is_marked(links.owner, of("link", links.table.from.name)));
            self.link_again(links, versions, target);
        }
    }
}
