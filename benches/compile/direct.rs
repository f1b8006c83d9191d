//! The statements of two requests, written directly with sea-query and static names.

use sea_query::{
    Expr, ExprTrait, Func, IntoTableRef, JoinType, Order, PostgresQueryBuilder, Query,
    SelectStatement,
};

type Name = &'static str;

const RESTAURANT: &[Name] = &[
    "id",
    "document_id",
    "name",
    "slug",
    "summary",
    "description",
    "stars",
    "average_price",
    "rating",
    "visitors",
    "is_open",
    "opened_on",
    "inspected_at",
    "opens_at",
    "cuisine",
    "contact_email",
    "extras",
    "line_2_note",
    "created_at",
    "updated_at",
    "published_at",
    "locale",
];
const FILE: &[Name] = &[
    "id",
    "document_id",
    "name",
    "alternative_text",
    "caption",
    "focal_point",
    "width",
    "height",
    "formats",
    "hash",
    "ext",
    "mime",
    "size",
    "url",
    "preview_url",
    "provider",
    "provider_metadata",
    "created_at",
    "updated_at",
    "published_at",
];
const CHEF: &[Name] = &[
    "id",
    "document_id",
    "name",
    "bio",
    "age",
    "badge",
    "created_at",
    "updated_at",
    "published_at",
];
const CATEGORY: &[Name] = &[
    "id",
    "document_id",
    "name",
    "order",
    "created_at",
    "updated_at",
    "published_at",
    "locale",
];
const DISH: &[Name] = &[
    "id",
    "document_id",
    "name",
    "price",
    "vegan",
    "created_at",
    "updated_at",
    "published_at",
    "locale",
];
const LINK: &[Name] = &["id", "label", "url"];

/// sea-query binds limits and strapi-sql spells them out, which also shifts the numbers of later
/// values.
pub fn without_limits(sql: &str) -> String {
    sql.replace(|c: char| c == '$' || c.is_ascii_digit(), "")
}

fn text(value: Name) -> Expr {
    Expr::Constant(value.into())
}

fn array(alias: Name, columns: &[Name], nested: Vec<Expr>) -> Expr {
    Func::cust("json_build_array")
        .args(
            columns
                .iter()
                .map(|column| Expr::col((alias, *column)))
                .chain(nested),
        )
        .into()
}

fn published(alias: Name) -> Expr {
    Expr::col((alias, "published_at")).is_not_null()
}

struct Linked {
    select: SelectStatement,
    link: Name,
    alias: Name,
}

/// `aliases` are those of the owner, the link and the target.
fn linked([owner, link, alias]: [Name; 3], [table, from, to, target]: [Name; 4]) -> Linked {
    let mut select = Query::select();
    select
        .from_as(table, link)
        .and_where(Expr::col((link, from)).equals((owner, "id")));
    let target = if target == alias {
        target.into_table_ref()
    } else {
        target.into_table_ref().alias(alias)
    };
    select.join(
        JoinType::Join,
        target,
        Expr::col((alias, "id")).equals((link, to)),
    );
    Linked {
        select,
        link,
        alias,
    }
}

fn media(aliases: [Name; 3], uid: Name) -> Linked {
    linked(
        aliases,
        ["files_related_mph", "related_id", "file_id", "files"],
    )
    .tagged("related_type", uid)
    .tagged("field", aliases[2])
}

fn component(aliases: [Name; 3], table: Name, [target, uid]: [Name; 2]) -> Linked {
    linked(aliases, [table, "entity_id", "cmp_id", target])
        .tagged("field", aliases[2])
        .tagged("component_type", uid)
}

fn list_of(mut select: SelectStatement, cells: impl Iterator<Item = Expr>) -> Expr {
    select.expr(Func::cust("json_build_array").args(cells));
    Expr::cust_with_expr("ARRAY $1", select)
}

impl Linked {
    fn tagged(mut self, column: Name, value: Name) -> Self {
        self.select
            .and_where(Expr::col((self.link, column)).eq(text(value)));
        self
    }

    fn published(mut self) -> Self {
        self.select.and_where(published(self.alias));
        self
    }

    fn unordered(self, columns: &[Name], nested: Vec<Expr>) -> Expr {
        let own = columns
            .iter()
            .map(|column| Expr::col((self.alias, *column)));
        list_of(self.select, own.chain(nested))
    }

    fn ordered(self, order: Name, columns: &[Name], nested: Vec<Expr>) -> Expr {
        let own = columns
            .iter()
            .map(|column| Expr::col((self.alias, *column)));
        list_of(
            self.select,
            [Expr::col((self.link, order))]
                .into_iter()
                .chain(own)
                .chain(nested),
        )
    }
}

const CHEF_LINK: [Name; 4] = ["restaurants_chef_lnk", "restaurant_id", "chef_id", "chefs"];

pub fn list() -> String {
    let column = |name: Name| Expr::col(("restaurant", name));
    let mut chef = linked(["restaurant", "chef_link", "chef"], CHEF_LINK).select;
    chef.expr(Expr::Constant(1.into()))
        .and_where(Expr::col(("chef", "name")).eq("Aster"));
    let mut page = Query::select();
    page.expr_as(column("name"), "sort_key_1")
        .expr(column("id"))
        .from_as("restaurants", "restaurant");
    page.and_where(column("locale").eq("en"))
        .and_where(published("restaurant"))
        .and_where(column("stars").gte(4));
    page.and_where(column("cuisine").eq("french"))
        .and_where(Expr::exists(chef));
    page.order_by("sort_key_1", Order::Desc)
        .order_by(("restaurant", "id"), Order::Asc)
        .limit(25);
    let mut select = Query::select();
    select
        .expr(Func::cast_as(
            array("restaurant", RESTAURANT, vec![]),
            "text",
        ))
        .from_subquery(page, "page");
    select.join_as(
        JoinType::Join,
        "restaurants",
        "restaurant",
        column("id").equals(("page", "id")),
    );
    select
        .order_by(("page", "sort_key_1"), Order::Desc)
        .order_by(("page", "id"), Order::Asc);
    select.build(PostgresQueryBuilder).0
}

fn blocks() -> Expr {
    let hero = vec![
        media(["hero", "image_link", "image"], "page.hero").ordered("order", FILE, vec![]),
        component(
            ["hero", "buttons_link", "buttons"],
            "components_page_heroes_cmps",
            ["components_shared_links", "shared.link"],
        )
        .ordered("order", LINK, vec![]),
        linked(
            ["hero", "chef_link", "chef"],
            [
                "components_page_heroes_chef_lnk",
                "hero_id",
                "chef_id",
                "chefs",
            ],
        )
        .published()
        .unordered(CHEF, vec![]),
    ];
    let dishes = [
        "components_page_menu_sections_dishes_lnk",
        "menu_section_id",
        "dish_id",
        "dishes",
    ];
    let dishes = linked(["sections", "dishes_link", "dishes"], dishes)
        .published()
        .ordered("dish_ord", DISH, vec![]);
    let sections = component(
        ["menu", "sections_link", "sections"],
        "components_page_menus_cmps",
        ["components_page_menu_sections", "page.menu-section"],
    );
    let kinds = [
        (
            "page.hero",
            "components_page_heroes",
            "hero",
            &["id", "heading"][..],
            hero,
        ),
        (
            "page.quote",
            "components_page_quotes",
            "quote",
            &["id", "text", "by"],
            vec![],
        ),
        (
            "page.menu",
            "components_page_menus",
            "menu",
            &["id", "heading"],
            vec![sections.ordered("order", &["id", "name"], vec![dishes])],
        ),
    ];
    let link = |name: Name| Expr::col(("blocks_link", name));
    let mut select = Query::select();
    select
        .from_as("restaurants_cmps", "blocks_link")
        .and_where(link("entity_id").equals(("restaurant", "id")));
    select
        .and_where(link("field").eq(text("blocks")))
        .and_where(link("component_type").is_in(kinds.iter().map(|kind| text(kind.0))));
    let choices = kinds
        .into_iter()
        .flat_map(|(uid, table, alias, columns, nested)| {
            let mut content = Query::select();
            content
                .expr(array(alias, columns, nested))
                .from_as(table, alias)
                .and_where(Expr::col((alias, "id")).eq(link("cmp_id")));
            [link("component_type").eq(text(uid)), content.into()]
        });
    let choice = Expr::cust_with_exprs(
        "CASE WHEN $1 THEN $2 WHEN $3 THEN $4 WHEN $5 THEN $6 END",
        choices,
    );
    list_of(
        select,
        [link("order"), link("component_type"), choice].into_iter(),
    )
}

pub fn landing() -> String {
    let uid = "api::restaurant.restaurant";
    let chef = vec![
        media(["chef", "photo_link", "photo"], "api::chef.chef").ordered("order", FILE, vec![]),
        component(
            ["chef", "links_link", "links"],
            "chefs_cmps",
            ["components_shared_links", "shared.link"],
        )
        .ordered("order", LINK, vec![]),
    ];
    let seo = vec![
        media(["seo", "image_link", "image"], "shared.seo").ordered("order", FILE, vec![]),
        component(
            ["seo", "canonical_link", "canonical"],
            "components_shared_seos_cmps",
            ["components_shared_links", "shared.link"],
        )
        .ordered("order", LINK, vec![]),
    ];
    let categories = [
        "restaurants_categories_lnk",
        "restaurant_id",
        "category_id",
        "categories",
    ];
    let nested = vec![
        media(["restaurant", "cover_link", "cover"], uid).ordered("order", FILE, vec![]),
        media(["restaurant", "gallery_link", "gallery"], uid).ordered("order", FILE, vec![]),
        component(
            ["restaurant", "hours_link", "hours"],
            "restaurants_cmps",
            ["components_place_opening_hours", "place.opening-hours"],
        )
        .ordered("order", &["id", "day", "from", "to"], vec![]),
        linked(["restaurant", "categories_link", "categories"], categories).ordered(
            "category_ord",
            CATEGORY,
            vec![],
        ),
        linked(["restaurant", "chef_link", "chef"], CHEF_LINK)
            .published()
            .unordered(CHEF, chef),
        component(
            ["restaurant", "seo_link", "seo"],
            "restaurants_cmps",
            ["components_shared_seos", "shared.seo"],
        )
        .ordered("order", &["id", "meta_title", "no_index"], seo),
        blocks(),
    ];
    let mut select = Query::select();
    select
        .expr(Func::cast_as(
            array("restaurant", RESTAURANT, nested),
            "text",
        ))
        .from_as("restaurants", "restaurant");
    select
        .and_where(Expr::col(("restaurant", "document_id")).eq("a"))
        .and_where(Expr::col(("restaurant", "locale")).eq("en"));
    select
        .and_where(published("restaurant"))
        .build(PostgresQueryBuilder)
        .0
}
