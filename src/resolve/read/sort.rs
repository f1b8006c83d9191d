//! Sort keys → orders.

use crate::error::{At, Error, Result};
use crate::limits::within;
use crate::params::SortKey;
use crate::resolve::{Order, Resolver};
use crate::schema::{Kind, Model};

impl<'s> Resolver<'s> {
    /// Ends in the model's key, which makes the order total.
    pub(in crate::resolve) fn order(
        &mut self,
        model: &'s Model,
        keys: &[SortKey],
    ) -> Result<Vec<Order<'s>>> {
        within("sort_keys", self.limits().sort_keys, keys.len()).at("sort")?;
        let mut orders = Vec::with_capacity(keys.len() + 1);
        for key in keys {
            key.check().at("sort")?;
            within(
                "sort_links",
                self.limits().sort_links,
                key.path().matches('.').count(),
            )
            .at("sort")?;
            orders.push(self.sort_key(model, key.path(), key).at("sort")?);
        }
        match orders
            .iter()
            .position(|order| order.path.is_empty() && order.column == model.key())
        {
            Some(position) => orders.truncate(position + 1),
            None => orders.push(Order {
                column: model.key(),
                ..Order::by_id()
            }),
        }
        Ok(orders)
    }

    fn sort_key(&mut self, model: &'s Model, path: &str, key: &SortKey) -> Result<Order<'s>> {
        let (name, rest) = split_path(path);
        self.deeper(|this| {
            let attribute = this.attribute(model, name)?;
            match (&attribute.kind, rest) {
                (Kind::Scalar(column), None) => Ok(Order {
                    path: vec![],
                    column,
                    direction: key.direction(),
                    nulls: key.nulls(),
                }),
                (Kind::Link(link), Some(rest)) => {
                    this.count_mention()?;
                    let mut order =
                        this.through(|this| this.sort_key(this.model(link.target), rest, key))?;
                    order.path.insert(0, this.joined_rows(attribute, link)?);
                    Ok(order)
                }
                (Kind::Link(_), None) => Err(Error::parameter(format!(
                    "name one of its attributes, as in {name}.id"
                ))),
                (Kind::Scalar(_), _) => {
                    Err(Error::parameter("a scalar has no attributes to sort by"))
                }
                _ => Err(Error::parameter(
                    "a dynamic zone or polymorphic relation cannot be sorted by",
                )),
            }
        })
        .at(name)
    }
}

/// The first segment of a dotted path, and the rest.
pub(in crate::resolve) fn split_path(path: &str) -> (&str, Option<&str>) {
    path.split_once('.')
        .map_or((path, None), |(first, rest)| (first, Some(rest)))
}
