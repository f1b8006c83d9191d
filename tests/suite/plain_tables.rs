//! Parameters in a query of the caller's own, on Strapi's tables and on plain ones.

use sea_query_sqlx::SqlxValues;
use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, Connection};
use strapi_sql::sea_query::{
    MysqlQueryBuilder, PostgresQueryBuilder, Query, SelectStatement, SqliteQueryBuilder,
};
use strapi_sql::{
    Code, Compiler, Dialect, JoinTable, Params, Policy, ScalarType, Schema, TableBuilder, field,
};

use crate::support::random::{Requests, dice, samples};
use crate::support::*;

const ADA: &str = "00000000-0000-0000-0000-0000000000ad";
const BOB: &str = "ffffffff-0000-0000-0000-000000000b0b";

fn blog() -> Schema {
    let writer = TableBuilder::new("writer", "people")
        .key("uuid", "person_key", ScalarType::Uuid)
        .column("name", "full_name", ScalarType::String)
        .has_many("posts", "post", "written_by");
    let post = TableBuilder::new("post", "blog_posts")
        .key("number", "post_no", ScalarType::BigInteger)
        .column("title", "headline", ScalarType::String)
        .column("mood", "mood", ScalarType::Enumeration)
        .column("postedAt", "posted", ScalarType::DateTime)
        .column("slot", "slot", ScalarType::Time)
        .belongs_to("author", "writer", "written_by")
        .many_to_many(
            "tags",
            "tag",
            JoinTable::new("post_tags").target_column("label"),
        );
    let tag = TableBuilder::new("tag", "labels").key("label", "label", ScalarType::String);
    Schema::builder()
        .table(writer)
        .table(post)
        .table(tag)
        .build()
        .unwrap()
}

/// The tables as an ORM would make and fill them.
fn blog_sql(dialect: Dialect) -> String {
    let [setup, uuid_type, mood, instant] = match dialect {
        Dialect::Postgres => [
            "CREATE TYPE mood AS ENUM ('calm', 'glad');",
            "uuid",
            "mood",
            "timestamp",
        ],
        Dialect::Sqlite => ["", "blob", "text", "text"],
        _ => ["", "binary(16)", "enum('calm', 'glad')", "datetime(3)"],
    };
    let uuid = |text: &str| match dialect {
        Dialect::Postgres => format!("'{text}'"),
        _ => format!("X'{}'", text.replace('-', "")),
    };
    let [ada, bob] = [ADA, BOB].map(uuid);
    format!(
        "{setup}
        CREATE TABLE people (person_key {uuid_type} PRIMARY KEY, full_name varchar(40));
        CREATE TABLE blog_posts (post_no bigint PRIMARY KEY, headline varchar(40), mood {mood}, posted {instant}, slot time, written_by {uuid_type});
        CREATE TABLE labels (label varchar(40) PRIMARY KEY);
        CREATE TABLE post_tags (post_id bigint, label varchar(40));
        INSERT INTO people VALUES ({ada}, 'Ada'), ({bob}, 'Bob');
        INSERT INTO blog_posts VALUES
            (1, 'Engines', 'calm', '2024-01-01 10:00:00', '08:00:00', {bob}),
            (2, 'Éclairs', 'glad', '2024-01-01T10:00:00.250', '09:30:00', {ada}),
            (3, 'Notes', 'glad', '2024-03-01 00:00:00', NULL, NULL),
            (4, 'Looms', NULL, NULL, NULL, {ada});
        INSERT INTO labels VALUES ('food'), ('tech');
        INSERT INTO post_tags VALUES (1, 'tech'), (2, 'food'), (2, 'tech')"
    )
}

/// The one text column of a statement, as sea-query itself builds and binds it.
async fn texts(scratch: &Scratch, select: &SelectStatement) -> Vec<String> {
    macro_rules! run {
        ($connection:ty, $builder:expr) => {{
            let (sql, values) = select.build($builder);
            let mut connection = <$connection>::connect(&scratch.url).await.unwrap();
            let query = sqlx::query_scalar_with(AssertSqlSafe(sql.clone()), SqlxValues(values));
            query
                .fetch_all(&mut connection)
                .await
                .unwrap_or_else(|error| panic!("{error}\n{sql}"))
        }};
    }
    match scratch.dialect {
        Dialect::Postgres => run!(sqlx::PgConnection, PostgresQueryBuilder),
        Dialect::Sqlite => run!(sqlx::SqliteConnection, SqliteQueryBuilder),
        _ => run!(sqlx::MySqlConnection, MysqlQueryBuilder),
    }
}

#[test]
fn plain_tables_are_filtered_sorted_and_paged() {
    on_each_engine(Data::Nothing, async |scratch| {
        scratch.execute(&blog_sql(scratch.dialect)).await;
        let posts = Compiler::new(&blog(), scratch.dialect)
            .documents("post")
            .unwrap();
        for (query, expected) in [
            ("", "Engines Éclairs Notes Looms"),
            ("filters[title][$startsWithi]=éc", "Éclairs"),
            ("filters[mood]=glad&sort=number:desc", "Notes Éclairs"),
            ("filters[mood][$in]=calm&filters[mood][$in]=sad", "Engines"),
            ("filters[postedAt]=2024-01-01T10:00:00.250Z", "Éclairs"),
            ("filters[postedAt][$lte]=2024-01-01T10:00:00Z", "Engines"),
            ("filters[slot]=08:00:00", "Engines"),
            ("filters[author][name]=Ada", "Éclairs Looms"),
            (&format!("filters[author]={BOB}"), "Engines"),
            (
                &format!("filters[author][uuid][$notIn]={BOB}"),
                "Éclairs Looms",
            ),
            ("filters[author][$null]=true", "Notes"),
            ("filters[author][posts][title]=Looms", "Éclairs Looms"),
            ("filters[tags]=food", "Éclairs"),
            ("filters[tags][$every][label]=tech", "Engines Notes Looms"),
            ("filters[tags][$null]=true", "Notes Looms"),
            (
                "sort=author.name:desc:nulls-last",
                "Engines Éclairs Looms Notes",
            ),
            (
                "sort=author.uuid:nulls-last,tags.label:nulls-first",
                "Looms Éclairs Engines Notes",
            ),
            ("pagination[start]=3", "Looms"),
            ("pagination[page]=2&pagination[pageSize]=2", "Notes Looms"),
            ("_q=oom", "Looms"),
        ] {
            let params = Params::from_query(query).unwrap();
            let mut select = Query::select().column("headline").from("blog_posts").take();
            posts.apply(&params, &mut select, "blog_posts").unwrap();
            assert_eq!(texts(scratch, &select).await.join(" "), expected, "{query}");
        }
        let tagged = posts
            .count(&Params::new().filter(field("tags.label").eq("tech")))
            .unwrap();
        assert_eq!(scratch.db.fetch::<u64>(&tagged).await.unwrap(), 2);
    });
}

#[test]
fn a_callers_own_query_gets_the_rows_of_the_page() {
    on_each_engine(Data::Dining, async |scratch| {
        for dice in samples(dice(), 60) {
            let mut random = Requests {
                dice,
                texts: &["a", "pizza"],
            };
            let (uid, _) = random.root();
            let params = params(random.params(uid));
            let documents = scratch.documents(uid);
            let page: Value = scratch
                .db
                .fetch_page(&documents.find_page(&params).unwrap())
                .await
                .unwrap();

            let mut select = Query::select()
                .column("document_id")
                .from_as(documents.table().to_owned(), "mine")
                .take();
            let pagination = documents.apply_page(&params, &mut select, "mine").unwrap();
            assert_eq!(
                json!(texts(scratch, &select).await),
                pluck(&page["data"], "documentId"),
                "{params}"
            );
            let total = scratch
                .db
                .fetch(&documents.count(&params).unwrap())
                .await
                .unwrap();
            assert_eq!(
                json!(pagination.with_total(total)),
                page["meta"]["pagination"]
            );
        }
    });
}

#[test]
fn a_plain_table_refuses_what_it_lacks_and_follows_the_policy() {
    let compiler = Compiler::new(&blog(), Dialect::Postgres);
    assert!(!compiler.ddl().to_string().contains("blog_posts"));
    let posts = compiler
        .policy(Policy::new().rows("post", field("mood").eq("calm")))
        .unwrap()
        .documents("post")
        .unwrap();
    let apply = |query| {
        posts.apply(
            &Params::from_query(query).unwrap(),
            &mut Query::select(),
            "post",
        )
    };
    assert_eq!(
        apply("filters[documentId]=a").unwrap_err().code(),
        Code::UnknownAttribute
    );
    assert_eq!(
        apply("filters[author]=7").unwrap_err().path(),
        Some("filters.author.$eq")
    );
    assert_eq!(
        apply("pagination[after]=").unwrap_err().path(),
        Some("pagination.after")
    );
    assert_eq!(
        posts.find_many(&Params::new()).unwrap_err().code(),
        Code::Unsupported
    );
    assert_eq!(
        posts.delete("a", &Params::new()).unwrap_err().code(),
        Code::Unsupported
    );
    assert!(
        posts
            .count(&Params::new())
            .unwrap()
            .sql()
            .contains(r#""post"."mood""#)
    );

    let lost = TableBuilder::new("post", "posts").belongs_to("author", "nobody", "author_id");
    assert_eq!(
        Schema::builder()
            .table(lost)
            .build()
            .unwrap_err()
            .attribute(),
        Some("author")
    );
}
