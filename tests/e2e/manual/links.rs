//! The links between pages, and from pages to other files of the checkout.

use std::path::PathBuf;

use super::page::{Page, checkout};

/// Returns the target of each link that is not to another site.
fn local_links(page: &Page) -> impl Iterator<Item = &str> {
    let targets = page.prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
    targets.filter(|target| !target.starts_with("https://"))
}

/// Returns the file that a link leads to, if it exists.
fn file_of(page: &Page, link: &str) -> Option<PathBuf> {
    let own = checkout().join(&page.name);
    match link.split('#').next()? {
        "" => own.canonicalize().ok(),
        path => own.parent()?.join(path).canonicalize().ok(),
    }
}

/// Makes a heading's anchor as GitHub does.
fn anchor_of(heading: &str) -> String {
    heading.to_lowercase().replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
}

#[test]
fn every_link_leads_to_a_file_and_a_heading_that_exist() {
    let pages = Page::all();
    let resolves = |page: &Page, link: &str| {
        let Some(file) = file_of(page, link) else { return false };
        let Some((_, anchor)) = link.split_once('#') else { return true };
        Page::read(&file.to_string_lossy()).headings.iter().any(|heading| anchor_of(heading) == anchor)
    };
    let links = pages.iter().flat_map(|page| local_links(page).map(move |link| (page, link)));
    let broken = links.filter(|(page, link)| !resolves(page, link));
    let broken: Vec<_> = broken.map(|(page, link)| format!("{}: {link}", page.name)).collect();
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_links_to_every_page() {
    let readme = Page::read("README.md");
    let linked: Vec<_> = local_links(&readme).chain([""]).map(|link| file_of(&readme, link)).collect();
    let pages = Page::all();
    let missing: Vec<_> =
        pages.iter().filter(|page| !linked.contains(&file_of(page, ""))).map(|page| &page.name).collect();
    assert!(missing.is_empty(), "{missing:?}");
}
