use super::error::SyntaxErrorKind::{self, *};
use super::lost_text::LostTextKind;
use super::*;

fn tree(text: &str) -> Tree {
    Document::parse(text).unwrap_or_else(|error| panic!("{text:?}: {error}")).tree()
}

fn error(text: &str) -> (usize, SyntaxErrorKind) {
    let SyntaxError { line, kind } = Document::parse(text).expect_err(text);
    (line, kind)
}

#[test]
fn scalars_keep_their_text_and_only_plain_nulls_are_empty() {
    for text in ["1e3", "0.10", "0x1F", "0o7", "True", "no", ".inf", "1_000", "12:30"] {
        assert_eq!(tree(text), text.into());
    }
    for null in ["", "# nothing", "~", "null", "NULL", "!!null 'null'", "---"] {
        assert_eq!(tree(null), Tree::Null, "{null}");
    }
    assert_eq!(tree("['null', !!str ~, '', !!int 5]"), ["null", "~", "", "5"].into_iter().collect());
    assert_eq!(tree("null: 1\nnull: 2"), Tree::map([("null", "1"), ("null", "2")]));
}

#[test]
fn own_keys_beat_merged_keys_and_an_earlier_merge_beats_a_later_one() {
    let merged = tree("a: &a { x: 1, y: 1 }\nb: &b { y: 2, z: 2 }\nc: { <<: [*a, *b], x: 3 }");
    assert_eq!(*merged.get("c"), tree("{ x: 3, y: 1, z: 2 }"));
}

#[test]
fn forms_that_libyaml_allows_read_like_the_standard_forms() {
    let cases = [
        ("a: 'b'# note\nc: [d]# note", "{ a: b, c: [d] }"),
        ("a: [\n\tb,\n\tc\n]", "a: [b, c]"),
        ("a: { # note\n\n\tb: c\n}", "a: { b: c }"),
        ("a: { b: 1,\n\tc: [d,\n\t\te] }", "a: { b: 1, c: [d, e] }"),
        ("{\n\t\"a\": [\n\t\t1\n\t]\n}", "a: [1]"),
        ("a:\n|\n  b", "a: b"),
        ("a:\tb", "a: b"),
        ("a: [-, b, -]", "a: ['-', b, '-']"),
        ("a: \"b\nc\"", "a: b c"),
        ("a: &k b\n*k: c", "{ a: b, b: c }"),
        ("a: b\u{85}c: d\u{2028}e: 'f'\u{2029}\n", "{ a: b, c: d, e: f }"),
        ("\u{feff}a: |\r\n  b\r\n  c", "a: \"b\\nc\""),
    ];
    for (loose, standard) in cases {
        assert_eq!(tree(loose), tree(standard), "{loose:?}");
    }
}

#[test]
fn every_key_and_item_has_its_line() {
    let text = "# top\nbase: &base\n  x: 1\nList:\n  - a\n  -\n  - { b: 1 }\nown:\n  <<: *base\nown: 2\n";
    let document = Document::parse(text).unwrap();
    let cases: [(KeyPath, usize); 8] = [
        (&[], 2),
        (&["list"], 4),
        (&["list", "1"], 6),
        (&["list", "2", "b"], 7),
        (&["list", "9"], 4),
        (&["own", "x"], 3),
        (&["own", "absent"], 8),
        (&["own\u{0}1"], 10),
    ];
    for (key_path, line) in cases {
        assert_eq!(document.line_of(key_path), line, "{key_path:?}");
    }
}

#[test]
fn a_syntax_error_names_the_mistake_and_its_line() {
    let cases = [
        ("motd: {prefix}Hello", NeedsQuotes('{')),
        ("motd: {prefix} Hello {player}", NeedsQuotes('{')),
        ("motd: {player}: hi", NeedsQuotes('{')),
        ("b: [VIP] Shop", NeedsQuotes('[')),
        ("b: %player% joined", NeedsQuotes('%')),
        ("b: @a", NeedsQuotes('@')),
        ("b: !op", NeedsQuotes('!')),
        ("b: >> Shop", NeedsQuotes('>')),
        ("b: - Shop -", NeedsQuotes('-')),
        ("b: &6&lOak Network", NeedsQuotes('&')),
        ("b: &#ff8800Oak", NeedsQuotes('&')),
        ("b: &6[VIP]", NeedsQuotes('&')),
        ("b: &7Price: 5", NeedsQuotes('&')),
        ("b: Price: 5", ColonInText),
        ("b: *.example.org", UnknownAlias),
        ("b: &b [*b]", RecursiveAlias),
        ("b: 'It's open'", TextAfterQuote),
        ("b: \"open\nc: 1", UnclosedQuote),
        ("b: \"C:\\servers\"", Escape),
        ("b: { message: hi {player} }", InsideBrackets),
        ("b: [1, 2\n", UnclosedBracket('[')),
        ("b true\nc: 1", MissingColon),
        ("b:true\nc: 1", MissingColon),
        ("  b: 1", Indentation),
        ("\tb: 1", Tab),
        ("---\nb: 1", SecondDocument),
        ("```", CodeFence),
    ];
    let wrong: Vec<_> = cases
        .into_iter()
        .map(|(line, kind)| (line, error(&format!("a: 1\n{line}\n")), (2, kind)))
        .filter(|(_, found, expected)| found != expected)
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
    for action in ["[connect] survival", "[message] Price: 5", "[message] &6Hi {player}"] {
        assert_eq!(error(&format!("actions:\n  - {action}\n  - close\n")), (2, NeedsQuotes('[')), "{action}");
    }
}

#[test]
fn aliases_cannot_make_a_document_huge_or_deep() {
    let chain = |levels: usize, value: fn(usize) -> String| -> String {
        let later = (1..levels).map(|level| format!("a{level}: &a{level} {}\n", value(level - 1)));
        ["a0: &a0 x\n".to_owned()].into_iter().chain(later).collect()
    };
    assert_eq!(error(&chain(64, |last| format!("[*a{last}, *a{last}]"))).1, TooManyAliases);
    assert_eq!(error(&chain(200, |last| format!("[*a{last}]"))).1, TooDeep);
    let nested = |depth: usize| "[".repeat(depth) + &"]".repeat(depth);
    assert!(Document::parse(&nested(128)).is_ok());
    assert_eq!([error(&nested(129)).1, error(&nested(100_000)).1], [TooDeep, TooDeep]);
}

#[test]
fn text_that_yaml_drops_is_found_and_real_anchors_and_comments_are_not() {
    let lost = |text: &str| -> Vec<_> {
        Document::parse(text).unwrap().lost_text().iter().map(|lost| (lost.line, lost.kind)).collect()
    };
    for text in ["a:\n  b: &6Oak Network", "a:\n  b: &lOak", "a:\n- &7Click here", "a:\n  b: { c: &6 [VIP] }"] {
        assert_eq!(lost(text), [(2, LostTextKind::Anchor)], "{text}");
    }
    for line in ["b: #ff8800 Oak", "b: #Shop", "b: Oak #ff8800Network", "b: The #1 network", "- #ff8800 Oak"] {
        for after in ["", "\nc: 1"] {
            assert_eq!(lost(&format!("a:\n  {line}{after}")), [(2, LostTextKind::Comment)], "{line}");
        }
    }
    let intended =
        "a: &a x\nb: *a\nc: &base { d: 1 }\ne: # note\nf: #note\n  g: 1h #1 hour\nh: on #note\ni: '&6 #1'\nj:\n#k: 1";
    assert_eq!(lost(intended), []);
}
