use std::io::Read;

use generated::dining::{self, chef, page_hero, page_quote, restaurant, tag};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use strapi_sql::chrono::NaiveDate;
use strapi_sql::typed::{Model, Patch, Targets};
use strapi_sql::{BlockingSqlite, Compiler, Params, Schema, Status};

struct Site {
    db: BlockingSqlite,
    compiler: Compiler,
    _folder: tempfile::TempDir,
}

fn site() -> Site {
    let mut dump = String::new();
    let file = std::fs::File::open("../dining/sqlite.sql.gz").unwrap();
    flate2::read::GzDecoder::new(file)
        .read_to_string(&mut dump)
        .unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("dining.db");
    rusqlite::Connection::open(&path)
        .unwrap()
        .execute_batch(&dump)
        .unwrap();
    let mut db = BlockingSqlite::connect(&format!("sqlite://{}", path.display())).unwrap();
    let compiler = db.compiler(&Schema::load("../dining").unwrap()).unwrap();
    Site {
        db,
        compiler,
        _folder: folder,
    }
}

/// Gives the type's uid.
fn decodes<T: Model + DeserializeOwned + Serialize + PartialEq + std::fmt::Debug>(
    site: &mut Site,
) -> &'static str {
    let mut count = 0;
    for &status in Status::ALL {
        let params = Params::new().status(status).locale("*").populate("**");
        let query = site
            .compiler
            .documents(T::UID)
            .unwrap()
            .find_many(&params)
            .unwrap();
        let documents: Vec<T> = site.db.fetch(&query).unwrap();
        assert!(!format!("{documents:?}").contains("Unknown("), "{}", T::UID);
        assert_eq!(
            serde_json::from_value::<Vec<T>>(json!(documents)).unwrap(),
            documents
        );
        count += documents.len();
    }
    assert!(count > 0, "{}", T::UID);
    T::UID
}

#[test]
fn every_document_decodes_with_all_that_it_populates() {
    use dining::regional_food_safety_inspection_certificate::RegionalFoodSafetyInspectionCertificate as Certificate;
    let site = &mut site();
    let decoded = [
        decodes::<dining::address::Address>(site),
        decodes::<dining::category::Category>(site),
        decodes::<chef::Chef>(site),
        decodes::<dining::dish::Dish>(site),
        decodes::<dining::homepage::Homepage>(site),
        decodes::<Certificate>(site),
        decodes::<restaurant::Restaurant>(site),
        decodes::<dining::review::Review>(site),
        decodes::<tag::Tag>(site),
    ];
    assert_eq!(
        decoded.len(),
        site.compiler.schema().content_types().count()
    );
}

#[test]
fn what_the_code_does_not_know_still_decodes() {
    let item = json!({"__component": "page.video", "id": 2});
    let json = json!({"id": 1, "documentId": "a", "cuisine": "thai", "blocks": [item], "added": 1});
    let read: restaurant::Restaurant = serde_json::from_value(json).unwrap();
    assert_eq!(
        read.cuisine,
        Some(restaurant::Cuisine::Unknown("thai".into()))
    );
    assert_eq!(read.blocks, Some(vec![restaurant::Blocks::Unknown(item)]));
}

#[test]
fn typed_fields_build_ordinary_params() {
    let typed = restaurant::select()
        .filter(
            restaurant::STARS
                .gte(4)
                .or(restaurant::CUISINE.eq(restaurant::Cuisine::French)),
        )
        .filter(restaurant::CHEF.to(chef::NAME).contains("a"))
        .sort(restaurant::CHEF.to(chef::AGE).desc())
        .field(restaurant::NAME)
        .populate(restaurant::TAGS.with(tag::select().limit(2)))
        .populate(restaurant::BLOCKS.on(page_hero::select().populate(page_hero::IMAGE)))
        .populate(restaurant::BLOCKS.on(page_quote::select()));
    let json = json!({
        "filters": {"$or": [{"stars": {"$gte": 4}}, {"cuisine": "french"}], "chef": {"name": {"$contains": "a"}}},
        "sort": "chef.age:desc",
        "fields": ["name"],
        "populate": {"tags": {"limit": 2}, "blocks": {"on": {"page.hero": {"populate": "image"}, "page.quote": true}}},
    });
    let restaurants = site()
        .compiler
        .documents(restaurant::Restaurant::UID)
        .unwrap();
    let sql = |params: Params| restaurants.find_many(&params).unwrap().to_string();
    assert_eq!(sql(typed.params()), sql(Params::from_json(&json).unwrap()));
}

#[test]
fn an_input_tells_leave_from_clear() {
    let mut site = site();
    let restaurants = site
        .compiler
        .documents(restaurant::Restaurant::UID)
        .unwrap();
    let quote = page_quote::Input {
        text: "Q".into(),
        ..Default::default()
    };
    let day = NaiveDate::from_ymd_opt(2024, 2, 29).unwrap();
    let input = restaurant::Input {
        name: "Typed".into(),
        summary: "Kept".into(),
        stars: 4.into(),
        visitors: i64::MAX.into(),
        opened_on: day.into(),
        opens_at: day.and_hms_milli_opt(9, 30, 0, 250).unwrap().time().into(),
        inspected_at: strapi_sql::chrono::Utc::now().into(),
        cuisine: restaurant::Cuisine::Fusion.into(),
        chef: "chef001xxxxxxxxxxxxxxxxx".into(),
        tags: Targets::set([1, 2]).into(),
        blocks: vec![restaurant::BlocksInput::PageQuote(quote.into())].into(),
        ..Default::default()
    };
    let params = Params::new().populate("*");
    let created: restaurant::Restaurant = site
        .db
        .write(&restaurants.create(&input, &params).unwrap())
        .unwrap();

    let edit = restaurant::Input {
        stars: Patch::Clear,
        tags: Targets::default().disconnect(1).into(),
        ..Default::default()
    };
    assert_eq!(json!(edit)["stars"], Value::Null);
    let updated: restaurant::Restaurant = site
        .db
        .write(
            &restaurants
                .update(&created.document_id, &edit, &params)
                .unwrap(),
        )
        .unwrap();
    assert_eq!(
        (created.stars, updated.stars, updated.summary.as_deref()),
        (Some(4), None, Some("Kept"))
    );
    assert_eq!(
        (updated.visitors, updated.opened_on),
        (Some(i64::MAX), Some(day))
    );
    assert_eq!(
        Vec::from_iter(updated.tags.unwrap().iter().map(|tag| tag.id)),
        [2]
    );
    assert!(
        updated.chef.is_some()
            && matches!(
                updated.blocks.as_deref(),
                Some([restaurant::Blocks::PageQuote(_)])
            )
    );
}
