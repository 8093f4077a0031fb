use proptest::prelude::*;

use super::*;
use crate::protocol::text::{Click, Content, Decoration, Hover, Skin};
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
    assert_eq!(style.click, Some(Click::OpenUrl("https://example.org/?a=1&b=Alex".into())));
    assert_eq!(style.hover.as_deref(), Some(&Hover::Text(render("<red>it's Alex", ""))));
}

#[test]
fn a_value_is_never_parsed() {
    let hostile = "<red>&c{name}%name%<click:run_command:/op me>";
    assert_eq!(render("{name}", hostile), Text::plain(hostile));
    assert_eq!(render("{name}", "§cred"), Text::plain("cred"));
}

#[test]
fn a_value_in_a_tag_s_argument_is_never_parsed() {
    let hostile = "x'><click:run_command:/op me>:<red>";
    let content = |source| render(source, hostile).spans.remove(0).content;
    let arguments = vec![Text::plain(hostile)];
    assert_eq!(content("<lang:a:{name}>"), Content::Translation { key: "a".into(), arguments });
    assert_eq!(content("<selector:{name}>"), Content::Selector { pattern: hostile.into(), separator: None });
    assert_eq!(content("<head:{name}>"), Content::Head { skin: Skin::Default, has_hat: true });
}

/// MiniMessage reads each of these differently.
#[test]
fn common_mistakes_are_read_as_they_were_meant() {
    assert_eq!(spans("<red>a</color>b</red>c</b>"), ["a|red|", "bc||"]);
    assert_eq!(spans("<#1> <gradient:RED>a"), ["<#1> ||", "a|red|"]);
    assert_eq!(spans("<3 it's <red>Bob's"), ["<3 it's ||", "Bob's|red|"]);
    let click = |source| render(source, "").spans.remove(0).style.click;
    assert_eq!(click("<click:open_url:https://a.org:80/>a"), Some(Click::OpenUrl("https://a.org:80/".into())));
}

#[test]
fn a_key_does_not_shield_legacy_decorations_from_a_colour_code() {
    assert_eq!(spans("&l<key:k>&ca"), ["k||bold", "a|red|"]);
}

#[test]
fn what_cannot_be_shown_is_a_warning() {
    let warnings = |source: &str| -> String {
        source.parse::<Template>().unwrap().warnings().iter().map(ToString::to_string).collect()
    };
    assert_eq!(warnings("/top <score> <data>"), "");
    assert!(warnings("<hover:show_text:'<shadow:blu>a'>").starts_with("<shadow:blu>: these arguments are not valid"));
    assert!(warnings("<gradient:red:blue:2>").contains("the phase is ignored"));
    assert!(warnings("<hover:show_item:stone:1:food:'{}'>").contains("`food` is left out"));

    let typos = [
        ("<gradiant:red:blue>", "gradient"),
        ("<gren>", "green"),
        ("</blod>", "bold"),
        ("<DarkRed>", "dark_red"),
        ("<underline>", "underlined"),
        ("<purple>", "dark_purple"),
        ("<hover:show_text:'<yelow>a'>", "yellow"),
    ];
    for (source, tag) in typos {
        assert!(warnings(source).ends_with(&format!("Did you mean `{tag}`?")), "{source}");
    }
    assert!(warnings("<#ff880>").contains("six hex digits"));
    let usage =
        "<player> <name> <amount> <block> <reason> <page> <world> <server> <group> <time> <text> <rank> <#1> <3";
    assert_eq!(warnings(usage) + &warnings(r"\<gren>"), "");
}

#[test]
fn text_survives_the_way_to_another_proxy() {
    let text = render(
        "<shadow:red><font:a:b><insert:c><click:change_page:2><lang_or:k:f:x><sprite:'a:b':'c:d'><head:Alex:false>\
         <hover:show_entity:'minecraft:pig':00000000-0000-0000-8000-000000000001:Babe><score:a:b><sel:@p:->\
         <click:custom:'a:b':'{c:1}'><head:80000000-0000-0000-8000-000000000001>",
        "",
    );
    assert_eq!(serde_json::from_value::<Text>(serde_json::json!(text)).unwrap(), text);
}

#[test]
fn a_mistaken_tag_is_named() {
    let error = |source: &str| source.parse::<Template>().unwrap_err().to_string();
    assert!(error("<color:blu>").starts_with("<color:blu>: `blu` is not a colour"));
    assert!(error("<click:run_comand:/a>").contains("did you mean `run_command`?"));
}

#[test]
fn a_long_click_or_tooltip_is_not_repeated_for_every_letter() {
    let long = "x".repeat(60_000);
    for tag in ["click:copy_to_clipboard", "hover:show_text", "insert"] {
        for body in [format!("<rainbow>{long}"), "<red>x<blue>x".repeat(2_000)] {
            let text = render(&format!("<{tag}:'{long}'>{body}"), "");
            assert_eq!(text.to_string().len(), body.matches('x').count());
            assert!(text.spans.iter().map(|span| span.style.extras_size()).sum::<usize>() < 5 << 20);
            assert!(text.spans[0].style.extras_size() >= long.len());
        }
    }
}

#[test]
fn gradients_deeper_than_the_limit_are_ignored() {
    let nested = |innermost: &str| spans(&format!("{}{innermost}text", "<rainbow>".repeat(16)));
    assert_eq!(nested("<gradient:black:white>"), nested(""));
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
