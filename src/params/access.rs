//! Reading and changing parameters. The builder methods have the plain names, so these start with
//! `get` and `set`.

use super::walk::joined;
use super::{Api, Filter, Params, Populate, PublicationFilter, SortKey, Status};

/// What the root of a request shares with a populated attribute.
macro_rules! shared_accessors {
    ($type:ident $(.$root:ident)?) => {
        impl $type {
            /// The filter.
            pub fn get_filter(&self) -> Option<&Filter> {
                self$(.$root)?.filter.as_ref()
            }

            /// Replaces the filter.
            pub fn set_filter(&mut self, filter: Option<Filter>) {
                self$(.$root)?.filter = filter;
            }

            /// Adds a filter. All filters must hold.
            pub fn add_filter(&mut self, filter: Filter) {
                *self = std::mem::take(self).filter(filter);
            }

            /// The scalar attributes to return. `None` is all of them, and so is the name `*`.
            pub fn get_fields(&self) -> Option<&[String]> {
                self$(.$root)?.fields.as_deref()
            }

            /// Replaces the fields.
            pub fn set_fields(&mut self, names: Option<Vec<String>>) {
                self$(.$root)?.fields = names;
            }

            /// Returns none but these of the scalar attributes asked for. Filters and sorts can
            /// still name others: a secret needs [`Policy::hide`](crate::Policy::hide).
            pub fn cap_fields<S: Into<String>>(&mut self, allowed: impl IntoIterator<Item = S>) {
                let allowed: Vec<String> = allowed.into_iter().map(Into::into).collect();
                match &mut self$(.$root)?.fields {
                    Some(names) if names.iter().all(|name| name != "*") => names.retain(|name| allowed.contains(name)),
                    all => *all = Some(allowed),
                }
            }

            /// The sort keys.
            pub fn get_sort(&self) -> &[SortKey] {
                &self$(.$root)?.sort
            }

            /// Replaces the sort keys.
            pub fn set_sort(&mut self, keys: impl IntoIterator<Item = SortKey>) {
                self$(.$root)?.sort = keys.into_iter().collect();
            }

            /// What is populated, by the key that it was given under: an attribute, a dotted path,
            /// `*` or `**`.
            pub fn get_populate(&self) -> impl Iterator<Item = (&str, &Populate)> {
                self$(.$root)?.populate.iter().map(|(path, nested)| (path.as_str(), nested))
            }

            /// Shows `keep` all that is populated, at every depth and under `on`, each with its
            /// dotted path. It may change an entry, or drop it by returning false.
            pub fn retain_populate(&mut self, mut keep: impl FnMut(&str, &mut Populate) -> bool) {
                self$(.$root)?.retain_below("", &mut keep);
            }

            /// The number of rows to skip.
            pub fn get_start(&self) -> Option<i64> {
                self$(.$root)?.start
            }

            /// Replaces `start`.
            pub fn set_start(&mut self, start: Option<u32>) {
                self$(.$root)?.start = start.map(Into::into);
            }

            /// The most rows to return. -1 is as many as there may be.
            pub fn get_limit(&self) -> Option<i64> {
                self$(.$root)?.limit
            }

            /// Replaces `limit`.
            pub fn set_limit(&mut self, limit: Option<u32>) {
                self$(.$root)?.limit = limit.map(Into::into);
            }
        }
    };
}

shared_accessors!(Params.root);
shared_accessors!(Populate);

impl Populate {
    /// The components or types chosen with `on`, by uid.
    pub fn get_on(&self) -> impl Iterator<Item = (&str, &Populate)> {
        self.on.iter().map(|(uid, nested)| (uid.as_str(), nested))
    }

    /// Whether the rows are counted, and not returned.
    pub fn get_count(&self) -> bool {
        self.count
    }

    fn retain_below(&mut self, above: &str, keep: &mut impl FnMut(&str, &mut Populate) -> bool) {
        self.populate.retain(|key, nested| {
            let path = joined(above, key);
            let is_kept = keep(&path, nested);
            if is_kept {
                nested.retain_below(&path, keep);
            }
            is_kept
        });
        self.on
            .values_mut()
            .for_each(|member| member.retain_below(above, keep));
    }
}

/// The getter and the setter of a parameter that is given or not.
macro_rules! optional {
    ($($key:literal $field:ident: $type:ty, $get:ident, $set:ident;)*) => {$(
        #[doc = concat!("`", $key, "`, if it was given.")]
        pub fn $get(&self) -> Option<$type> {
            self.$field
        }

        #[doc = concat!("Replaces `", $key, "`.")]
        pub fn $set(&mut self, value: Option<$type>) {
            self.$field = value;
        }
    )*};
}

impl Params {
    optional! {
        "status" status: Status, get_status, set_status;
        "publicationFilter" publication_filter: PublicationFilter, get_publication_filter, set_publication_filter;
        "hasPublishedVersion" has_published_version: bool, get_has_published_version, set_has_published_version;
        "page" page: i64, get_page, set_page;
        "pageSize" page_size: i64, get_page_size, set_page_size;
        "withCount" with_count: bool, get_with_count, set_with_count;
    }

    /// The API whose rules apply.
    pub fn get_api(&self) -> Api {
        self.api
    }

    /// The locales. None is the default one, and `*` is all of them.
    pub fn get_locales(&self) -> &[String] {
        &self.locales
    }

    /// Replaces the locales. A filter on `locale` still takes their place: see
    /// [`Params::restrict_to_locale`].
    pub fn set_locales<S: Into<String>>(&mut self, locales: impl IntoIterator<Item = S>) {
        self.locales = locales.into_iter().map(Into::into).collect();
    }

    /// Returns documents of this locale alone, whatever `locale`, `localeFallback` and
    /// `filters[locale]` say.
    pub fn restrict_to_locale(&mut self, locale: impl Into<String>) {
        self.set_locales([locale]);
        self.locale_fallback.clear();
        if self.filters_by_locale() {
            self.root.filter = Some(Filter::all(self.root.filter.take()));
        }
    }

    /// The locales to fall back on.
    pub fn get_locale_fallback(&self) -> &[String] {
        &self.locale_fallback
    }

    /// Replaces `localeFallback`.
    pub fn set_locale_fallback<S: Into<String>>(&mut self, locales: impl IntoIterator<Item = S>) {
        self.locale_fallback = locales.into_iter().map(Into::into).collect();
    }

    /// `_q`, if it was given.
    pub fn get_search(&self) -> Option<&str> {
        self.search.as_deref()
    }

    /// Replaces `_q`.
    pub fn set_search(&mut self, text: Option<String>) {
        self.search = text;
    }

    /// The cursor, if the request pages by one.
    pub fn get_after(&self) -> Option<&str> {
        self.after.as_deref()
    }

    /// Replaces the cursor.
    pub fn set_after(&mut self, cursor: Option<String>) {
        self.after = cursor;
    }
}
