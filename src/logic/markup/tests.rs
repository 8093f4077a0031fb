use proptest::prelude::*;

use super::*;
use crate::protocol::text::Decoration;
use crate::testing::seeded;

fn render(source: &str, name: &str) -> Text {
    source.parse::<Template>().unwrap().render(&|key| (key == "name").then(|| Value::Plain(name.into())))
}

/// Each span as "words|colour|decorations".
fn spans(source: &str) -> Vec<String> {
    let describe = |span: &crate::protocol::text::Span| {
        let on = Decoration::ALL.into_iter().filter(|each| span.style.decorations[*each as usize] == Some(true));
        let color = span.style.color.map(|color| color.to_string()).unwrap_or_default();
        format!("{}|{color}|{}", Text { spans: vec![span.clone()] }, on.map(Decoration::name).collect::<String>())
    };
    render(source, "Alex").spans.iter().map(describe).collect()
}

#[test]
fn tags_nest_and_close() {
    assert_eq!(spans("<RED>a<b>b</bold>c</red>d"), ["a|red|", "b|red|bold", "c|red|", "d||"]);
    assert_eq!(spans("<b><color:#ff8800>a<!b>b<reset>c"), ["a|#FF8800|bold", "b|#FF8800|", "c||"]);
}

#[test]
fn a_legacy_colour_ends_legacy_decorations() {
    assert_eq!(spans("&c&la§9b&rc"), ["a|red|bold", "b|blue|", "c||"]);
    assert_eq!(spans("&#ff8800a&x&0&0&8&8&F&Fb"), ["a|#FF8800|", "b|#0088FF|"]);
}

#[test]
fn what_is_not_markup_is_text() {
    let source = r#"<3 <nope> a & b 50% of 60% {"a":1} &#zz </x> <"#;
    assert_eq!(render(source, "").to_string(), source);
    assert_eq!(spans(r"\<red>\&c\{name}<%name%>"), ["<red>&c{name}<Alex>||"]);
}

#[test]
fn gradients_spread_over_values_too() {
    assert_eq!(
        spans("<gradient:#000000:#000040>>{name}</gradient>"),
        [">|black|", "A|#000010|", "l|#000020|", "e|#000030|", "x|#000040|"]
    );
}

#[test]
fn events_take_placeholders() {
    let text =
        render("<click:open_url:https://example.org/?a=1&b={name}><hover:show_text:'<red>it\\'s %name%'>x", "Alex");
    let style = &text.spans[0].style;
    assert_eq!(style.click, Some((Click::OpenUrl, "https://example.org/?a=1&b=Alex".into())));
    assert_eq!(style.hover.as_ref().unwrap().to_string(), "it's Alex");
}

#[test]
fn a_value_is_never_parsed() {
    let hostile = "<red>&c{name}%name%<click:run_command:/op me>";
    assert_eq!(render("{name}", hostile), Text::plain(hostile));
    assert_eq!(render("{name}", "§cred"), Text::plain("cred"));
}

#[test]
fn a_mistaken_tag_is_named() {
    let error = |source: &str| source.parse::<Template>().unwrap_err();
    assert_eq!(error("<color:blu>"), "<color:blu>: `blu` is not a colour");
    assert!(error("<click:run_comand:/a>").contains("did you mean `run_command`?"));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_markup_keeps_the_text_around_it(source in "(<|>|/|&|#|x|:|'|%|ќ|gradient|red|b){0,24}") {
        if let Ok(template) = format!("start {source} end").parse::<Template>() {
            let words = template.render(&|_| None).to_string();
            prop_assert!(words.starts_with("start ") && words.ends_with(" end"));
        }
    }
}
