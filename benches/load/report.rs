//! A run's figures, as Markdown and as a chart.

use std::fmt::Write;

use crate::measure::Figures;
use crate::targets::Target::{self, *};

pub struct Row {
    pub players: usize,
    pub target: Target,
    pub figures: Figures,
}

pub const HEADING: &str = "\
| players | through | µs a chunk | µs a lone chunk | µs a packet | moves a second | added p50, µs | added p99, µs | logins a second | switch, ms | kB a player | kB a view | MB at start |
|---|---|---|---|---|---|---|---|---|---|---|---|---|";

fn find(rows: &[Row], players: usize, target: Target) -> Option<Figures> {
    rows.iter().find(|row| (row.players, row.target) == (players, target)).map(|row| row.figures)
}

/// The median and the 99th percentile of the round trip, each minus that of a direct connection.
fn added(rows: &[Row], players: usize, target: Target) -> Option<[f64; 2]> {
    let direct = find(rows, players, Direct)?;
    let own = find(rows, players, target)?;
    Some([0, 1].map(|index| own.round_trip[index] - direct.round_trip[index]))
}

pub fn line(rows: &[Row], &Row { players, target, figures: it }: &Row) -> String {
    let [median, high] = added(rows, players, target).unwrap_or([f64::NAN; 2]);
    format!(
        "| {players} | {} | {:.1} | {:.1} | {:.2} | {:.1} | {median:.0} | {high:.0} | {:.0} | {:.2} | {:.1} | {:.1} | {:.1} |",
        target.name(),
        it.per_chunk,
        it.per_lone_chunk,
        it.per_packet,
        it.moves_per_second,
        it.logins_per_second,
        it.switch / 1e3,
        it.per_idle_player,
        it.per_view,
        it.at_start / 1e3,
    )
}

/// Computes a ratio for a given number of players.
type Ratio<'a> = &'a dyn Fn(usize) -> Option<f64>;

pub fn ratios(rows: &[Row], sizes: &[usize]) -> String {
    let ratio = |players, (ours, theirs), of: fn(Figures) -> f64| {
        Some(of(find(rows, players, ours)?) / of(find(rows, players, theirs)?))
    };
    let growth = |players, of: fn(Figures) -> f64| {
        let fewer = *sizes.iter().rfind(|size| **size < players)?;
        Some(10.0 * of(find(rows, players, Plain)?) / of(find(rows, fewer, Plain)?))
    };
    let measures: [(&str, Ratio); 7] = [
        ("CPU a chunk, to HAProxy's", &|players| ratio(players, (Plain, Haproxy), |it| it.per_chunk)),
        ("the same, encrypted", &|players| ratio(players, (Encrypted, Haproxy), |it| it.per_chunk)),
        ("the same, to the stand-in's", &|players| ratio(players, (Encrypted, Recompressing), |it| it.per_chunk)),
        ("CPU a packet with rules, to without", &|players| ratio(players, (Rules, Plain), |it| it.per_packet)),
        ("added p99, to HAProxy's", &|players| {
            Some(added(rows, players, Plain)?[1] / added(rows, players, Haproxy)?[1])
        }),
        ("CPU for ten times the players", &|players| growth(players, |it| it.per_packet)),
        ("memory for ten times the players", &|players| growth(players, |it| it.per_idle_player)),
    ];
    let cells =
        |cell: &dyn Fn(usize) -> String| sizes.iter().map(|size| format!(" {} |", cell(*size))).collect::<String>();
    let mut table = format!("| players |{}\n|---|{}", cells(&|size| size.to_string()), cells(&|_| "---".into()));
    for (name, measure) in measures {
        _ = write!(
            table,
            "\n| {name} |{}",
            cells(&|size| measure(size).map_or(String::new(), |ratio| format!("{ratio:.2}×")))
        );
    }
    table
}

/// Draws the CPU time per chunk as a bar chart with a linear scale.
pub fn chart(rows: &[Row], players: usize) -> String {
    let mut bars: Vec<_> = rows.iter().filter(|row| row.players == players && row.target != Direct).collect();
    bars.sort_by(|a, b| a.figures.per_chunk.total_cmp(&b.figures.per_chunk));
    let longest = bars.last().map_or(1.0, |row| row.figures.per_chunk);
    let height = 52 + 30 * bars.len();
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="720" height="{height}" font-family="sans-serif" font-size="14">
<rect width="100%" height="100%" fill="#fff"/>
<text x="12" y="24" font-weight="bold">Proxy CPU for each chunk, with {players} players online (less is better)</text>
"##
    );
    for (top, Row { target, figures, .. }) in (42..).step_by(30).zip(bars) {
        let width = figures.per_chunk / longest * 440.0;
        let baseline = top + 16;
        let colour = if matches!(target, Plain | Rules | Encrypted) { "#1b7f5c" } else { "#8a9199" };
        _ = writeln!(
            svg,
            r#"<text x="180" y="{baseline}" text-anchor="end">{}</text><rect x="190" y="{top}" width="{width:.1}" height="22" fill="{colour}"/><text x="{:.1}" y="{baseline}">{:.1} µs</text>"#,
            target.name(),
            width + 196.0,
            figures.per_chunk,
        );
    }
    svg + "</svg>\n"
}
