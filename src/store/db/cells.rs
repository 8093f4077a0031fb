//! Values as both databases hold them. Times are milliseconds, UUIDs text, and booleans 0 or 1.

use jiff::Timestamp;
use uuid::Uuid;

use crate::store::{StoreError, StoreResult};

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Null,
    Int(i64),
    Real(f64),
    Text(String),
    Blob(Vec<u8>),
}

/// A statement's parameters: `cells![player, amount]`.
macro_rules! cells {
    ($($value:expr),* $(,)?) => { &[$($crate::store::db::ToCell::to_cell(&$value)),*] };
}
pub(in crate::store) use cells;

pub trait ToCell {
    fn to_cell(&self) -> Cell;
}

pub trait FromCell: Sized {
    fn from_cell(cell: Cell) -> Option<Self>;
}

macro_rules! both_ways {
    ($($type:ty: $kind:ident, $to:expr, $from:expr;)*) => {$(
        impl ToCell for $type {
            fn to_cell(&self) -> Cell {
                let to: fn(&Self) -> _ = $to;
                Cell::$kind(to(self))
            }
        }

        impl FromCell for $type {
            fn from_cell(cell: Cell) -> Option<Self> {
                let Cell::$kind(value) = cell else { return None };
                Some(value).and_then($from)
            }
        }
    )*};
}

both_ways! {
    i64: Int, |number| *number, Some;
    i32: Int, |number| i64::from(*number), |number| number.try_into().ok();
    u32: Int, |number| i64::from(*number), |number| number.try_into().ok();
    bool: Int, |flag| i64::from(*flag), |number| Some(number != 0);
    Timestamp: Int, |time| time.as_millisecond(), |number| Timestamp::from_millisecond(number).ok();
    f64: Real, |number| *number, Some;
    String: Text, Clone::clone, Some;
    Uuid: Text, ToString::to_string, |text| text.parse().ok();
    Vec<u8>: Blob, Clone::clone, Some;
}

impl ToCell for str {
    fn to_cell(&self) -> Cell {
        Cell::Text(self.into())
    }
}

impl<T: ToCell + ?Sized> ToCell for &T {
    fn to_cell(&self) -> Cell {
        T::to_cell(self)
    }
}

impl<T: ToCell> ToCell for Option<T> {
    fn to_cell(&self) -> Cell {
        self.as_ref().map_or(Cell::Null, T::to_cell)
    }
}

impl<T: FromCell> FromCell for Option<T> {
    fn from_cell(cell: Cell) -> Option<Self> {
        if cell == Cell::Null { Some(None) } else { T::from_cell(cell).map(Some) }
    }
}

/// One value, or a tuple of them.
pub trait FromRow: Sized {
    fn from_row(row: Vec<Cell>) -> StoreResult<Self>;
}

fn next<T: FromCell>(row: &mut impl Iterator<Item = Cell>) -> StoreResult<T> {
    row.next().and_then(T::from_cell).ok_or(StoreError::Unreadable(std::any::type_name::<T>()))
}

impl<T: FromCell> FromRow for T {
    fn from_row(row: Vec<Cell>) -> StoreResult<Self> {
        next(&mut row.into_iter())
    }
}

macro_rules! tuples {
    ($last:ident) => {};
    ($first:ident $($rest:ident)+) => {
        impl<$first: FromCell, $($rest: FromCell),+> FromRow for ($first, $($rest),+) {
            fn from_row(row: Vec<Cell>) -> StoreResult<Self> {
                let mut row = row.into_iter();
                Ok((next::<$first>(&mut row)?, $(next::<$rest>(&mut row)?),+))
            }
        }
        tuples!($($rest)+);
    };
}
tuples!(A B C D E F G H I);
