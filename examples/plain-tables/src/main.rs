//! A SeaORM application that offers Strapi's filters, sorts and pages on its own tables.
//!
//!     cargo run -p plain-tables [-- 'QUERY STRING']

use std::error::Error;

use sea_orm::{ConnectionTrait, EntityTrait, PaginatorTrait, QueryFilter, QueryTrait};
use strapi_sql::{
    Compiler, Dialect, JoinTable, Pagination, Params, ScalarType, Schema, TableBuilder,
};

const REQUEST: &str =
    "filters[tags][label][$eqi]=rust&sort=author.name,title&pagination[pageSize]=2";

const TABLES: &str = "
    CREATE TABLE people (id integer PRIMARY KEY, name text, email text);
    CREATE TABLE posts (post_no integer PRIMARY KEY, headline text NOT NULL, written_by integer REFERENCES people);
    CREATE TABLE tags (id integer PRIMARY KEY, label text);
    CREATE TABLE post_tags (post_id integer REFERENCES posts, tag_id integer REFERENCES tags);
    INSERT INTO people VALUES (1, 'Noor', 'noor@example.com'), (2, 'Ada', 'ada@example.com');
    INSERT INTO posts VALUES (1, 'Traits', 1), (2, 'Macros', 2), (3, 'Bread', 2), (4, 'Lifetimes', 2);
    INSERT INTO tags VALUES (1, 'Rust'), (2, 'Food');
    INSERT INTO post_tags VALUES (1, 1), (2, 1), (3, 2), (4, 1)";

mod post {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "posts")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub post_no: i32,
        pub headline: String,
    }

    #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

/// What requests may name. A person's email is not listed, so no filter can tell it.
fn schema() -> Result<Schema, strapi_sql::SchemaError> {
    let post = TableBuilder::new("post", "posts")
        .key("id", "post_no", ScalarType::Integer)
        .column("title", "headline", ScalarType::String)
        .belongs_to("author", "person", "written_by")
        .many_to_many("tags", "tag", JoinTable::new("post_tags"));
    let person = TableBuilder::new("person", "people").column("name", "name", ScalarType::String);
    let tag = TableBuilder::new("tag", "tags").column("label", "label", ScalarType::String);
    Schema::builder()
        .table(post)
        .table(person)
        .table(tag)
        .build()
}

async fn list(request: &str) -> Result<(Vec<post::Model>, Pagination), Box<dyn Error>> {
    let db = sea_orm::Database::connect("sqlite::memory:").await?;
    db.execute_unprepared(TABLES).await?;
    let posts = Compiler::new(&schema()?, Dialect::Sqlite).documents("post")?;

    let params = Params::from_query(request)?;
    let mut page = post::Entity::find();
    let pagination = posts.apply_page(&params, QueryTrait::query(&mut page), "posts")?;
    let total = post::Entity::find()
        .filter(posts.condition(&params, "posts")?)
        .count(&db)
        .await?;
    Ok((page.all(&db).await?, pagination.with_total(total)))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "{:#?}",
        list(std::env::args().nth(1).as_deref().unwrap_or(REQUEST)).await?
    );
    Ok(())
}

#[tokio::test]
async fn it_filters_sorts_and_pages() {
    for (page, expected) in [(1, &["Lifetimes", "Macros"][..]), (2, &["Traits"])] {
        let (posts, pagination) = list(&format!("{REQUEST}&pagination[page]={page}"))
            .await
            .unwrap();
        assert_eq!(
            posts.iter().map(|post| &post.headline).collect::<Vec<_>>(),
            expected
        );
        assert_eq!(
            (pagination.total, pagination.page_count),
            (Some(3), Some(2))
        );
    }
    let refusal = list("filters[author][email][$contains]=ada")
        .await
        .unwrap_err();
    assert_eq!(
        refusal.to_string(),
        "filters.author.email: person has no such attribute"
    );
}
