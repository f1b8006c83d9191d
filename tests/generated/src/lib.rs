//! The code that is generated for the test projects.
//!
//! These compile:
//!
//! ```
//! # use generated::dining::{chef, page_hero, restaurant, shared_seo};
//! let _ = restaurant::NAME.contains("a");
//! let _ = restaurant::STARS.eq(4);
//! let _ = restaurant::CUISINE.eq(restaurant::Cuisine::French);
//! let _ = restaurant::select().filter(restaurant::CHEF.to(chef::AGE).gte(4));
//! let _ = restaurant::select().sort(restaurant::CHEF.to(chef::AGE).asc());
//! let _ = restaurant::select().populate(restaurant::CHEF.to(chef::PHOTO));
//! let _ = restaurant::BLOCKS.on(page_hero::select());
//! let _ = restaurant::SEO.with(shared_seo::select());
//! ```
//!
//! Each of these is one of those with a mistake, and does not:
//!
//! ```compile_fail,E0599
//! # use generated::dining::{chef, page_hero, restaurant, shared_seo};
//! let _ = restaurant::STARS.contains("a");
//! ```
//!
//! ```compile_fail,E0277
//! # use generated::dining::{chef, page_hero, restaurant, shared_seo};
//! let _ = restaurant::STARS.eq("many");
//! ```
//!
//! ```compile_fail,E0277
//! # use generated::dining::{chef, page_hero, restaurant, shared_seo};
//! let _ = restaurant::CUISINE.eq("french");
//! ```
//!
//! ```compile_fail,E0308
//! # use generated::dining::{chef, page_hero, restaurant, shared_seo};
//! let _ = restaurant::select().filter(chef::AGE.gte(4));
//! ```
//!
//! ```compile_fail,E0308
//! # use generated::dining::{chef, page_hero, restaurant, shared_seo};
//! let _ = restaurant::select().sort(restaurant::CHEF.to(restaurant::STARS).asc());
//! ```
//!
//! ```compile_fail,E0277
//! # use generated::dining::{chef, page_hero, restaurant, shared_seo};
//! let _ = restaurant::select().populate(chef::PHOTO);
//! ```
//!
//! ```compile_fail,E0277
//! # use generated::dining::{chef, page_hero, restaurant, shared_seo};
//! let _ = restaurant::BLOCKS.on(shared_seo::select());
//! ```

/// Compiles the manual's page.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/generated-types.md")]
struct Manual;

pub mod dining {
    include!(concat!(env!("OUT_DIR"), "/dining.rs"));
}

pub mod archive {
    include!(concat!(env!("OUT_DIR"), "/archive.rs"));
}

// Private, since clippy has more to say of what is not exported.
mod awkward {
    include!(concat!(env!("OUT_DIR"), "/awkward.rs"));
}

#[test]
fn awkward_names_keep_their_spelling_in_json() {
    use awkward::{option::Option2, r#type::Type};
    let json = serde_json::json!({
        "id": 1, "documentId": "a", "type": "r", "self": "s", "2fa": true, "line2": "x", "Line_2": "y", "название": "z",
        "size": "a\"b\\ */ \n}", "option": {"id": 2, "documentId": "b"},
    });
    let read: Type = serde_json::from_value(json.clone()).unwrap();
    assert_eq!(
        (read.r#type.as_deref(), read.n_2_fa),
        (Some("r"), Some(true))
    );
    assert!(!matches!(
        read.size,
        Some(awkward::r#type::Size::Unknown(_))
    ));
    assert!(matches!(
        read.option.as_deref(),
        Some(Option2 { id: 2, .. })
    ));
    let written = serde_json::json!(read);
    for (key, value) in json
        .as_object()
        .unwrap()
        .iter()
        .filter(|(key, _)| *key != "option")
    {
        assert_eq!(written[key], *value, "{key}");
    }
}
