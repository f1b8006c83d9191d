//! Parameters in a query of the caller's own.

use sea_query::{IntoIden, SelectStatement};

use super::{Documents, Pagination, Query};
use crate::error::{Error, Result};
use crate::params::Params;
use crate::resolve::{Condition, Operation, Read, ReadKind};

impl Documents {
    /// The filters, status, cohort, locale and policy of `params`, as a condition for a query of
    /// your own in which this type's table is called `alias`.
    pub fn condition(&self, params: &Params, alias: impl IntoIden) -> Result<sea_query::Condition> {
        let condition = self
            .reader(Operation::Find, params)?
            .root_condition(self.model(), params)?;
        self.check_parser(&condition)?;
        Ok(self
            .sql_options()
            .builder()
            .bare_condition(self.model(), alias, &condition))
    }

    /// Adds the [`condition`](Self::condition), the order and the paging of `params` to a query of
    /// your own in which this type's table is called `alias`. What it selects is yours to choose,
    /// so `fields` and `populate` play no part.
    ///
    /// It pages only if `params` does. For a client's request use [`Documents::apply_page`].
    ///
    /// ```
    /// use strapi_sql::sea_query::{PostgresQueryBuilder, Query};
    /// use strapi_sql::{Compiler, Dialect, Params, ScalarType, Schema, TableBuilder};
    ///
    /// let post = TableBuilder::new("post", "posts").column("views", "hits", ScalarType::Integer);
    /// let posts = Compiler::new(&Schema::builder().table(post).build()?, Dialect::Postgres).documents("post")?;
    ///
    /// let mut select = Query::select().column("title").from("posts").take();
    /// posts.apply(&Params::from_query("filters[views][$gt]=9&sort=views:desc")?, &mut select, "posts")?;
    /// assert_eq!(
    ///     select.build(PostgresQueryBuilder).0,
    ///     r#"SELECT "title" FROM "posts" WHERE "posts"."hits" > $1 ORDER BY "posts"."hits" DESC, "posts"."id" ASC"#,
    /// );
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn apply(
        &self,
        params: &Params,
        select: &mut SelectStatement,
        alias: impl IntoIden,
    ) -> Result<()> {
        refuse_cursor(params)?;
        let read =
            self.reader(Operation::Find, params)?
                .read(self.model(), params, ReadKind::Many)?;
        self.apply_read(&read, select, alias)
    }

    /// [`Documents::apply`] under the page sizes of [`Limits`](crate::Limits), as REST serves a
    /// list. Count the rows of the [`condition`](Self::condition) for [`Pagination::with_total`].
    pub fn apply_page(
        &self,
        params: &Params,
        select: &mut SelectStatement,
        alias: impl IntoIden,
    ) -> Result<Pagination> {
        refuse_cursor(params)?;
        let (read, paging) = self
            .reader(Operation::Find, params)?
            .read_page(self.model(), params)?;
        self.apply_read(&read, select, alias)?;
        Ok(Pagination::of(paging))
    }

    fn apply_read(
        &self,
        read: &Read,
        select: &mut SelectStatement,
        alias: impl IntoIden,
    ) -> Result<()> {
        self.check_parser(&read.condition)?;
        self.sql_options().builder().apply(read, select, alias);
        Ok(())
    }

    /// The engine must be able to parse a condition, at the least in the smallest query that can
    /// hold it.
    fn check_parser(&self, condition: &Condition) -> Result<()> {
        if self.sql_options().dialect.has_costly_parser() {
            let _ = Query::count(self, condition)?;
        }
        Ok(())
    }
}

/// The next cursor is made of a row's sort keys, and the caller's rows are never seen here.
fn refuse_cursor(params: &Params) -> Result<()> {
    match params.after {
        Some(_) => Err(
            Error::parameter("this list has no cursor; use page or start").at("pagination.after"),
        ),
        None => Ok(()),
    }
}
