//! A request's filters, status and locale as the condition of your own SeaORM query.
//!
//!     cargo run -p plain-tables

use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};
use strapi_sql::{Compiler, Dialect, Params, Schema};

mod chef {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "chefs")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i32,
        pub name: String,
        pub age: i32,
    }

    #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

async fn run() -> Result<Vec<chef::Model>, Box<dyn std::error::Error>> {
    let compiler =
        Compiler::new(&Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/dining"))?, Dialect::Sqlite);
    let db = sea_orm::Database::connect("sqlite::memory:").await?;
    db.execute_unprepared(&compiler.ddl().to_string()).await?;
    db.execute_unprepared(
        "INSERT INTO chefs (id, name, age, published_at) VALUES (1, 'Émile', 50, 1), (2, 'Émile', 50, NULL), (3, 'émilie', 20, 1), (4, 'Émile', 60, 1);
         INSERT INTO chefs_mentor_lnk (chef_id, inv_chef_id) VALUES (4, 1)",
    )
    .await?;

    let params = Params::from_query("filters[name][$startsWithi]=émil&filters[mentor][$null]=true")?;
    let condition = compiler.documents("api::chef.chef")?.condition(&params, "chefs")?;
    Ok(chef::Entity::find().filter(condition).filter(chef::Column::Age.gt(30)).all(&db).await?)
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{:#?}", run().await?);
    Ok(())
}

#[tokio::test]
async fn both_conditions_hold() {
    assert_eq!(run().await.unwrap(), [chef::Model { id: 1, name: "Émile".into(), age: 50 }]);
}
