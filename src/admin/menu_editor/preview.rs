//! Renders a draft of a menu as a player would see it. None of its actions or scripts is run.

use std::cell::RefCell;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::files::{MenuProblem, menu_path};
use crate::admin::failure::Failure;
use crate::admin::views;
use crate::commands::perm::resolver_for;
use crate::config::Config;
use crate::lang::player_context::{Local, PlayerContext};
use crate::menus::cards::CardTable;
use crate::menus::{Menu, MenuProgress, ScriptResults, View, Viewer};
use crate::model::{Account, HolderId, Scope};
use crate::protocol::forwarding::Identity;
use crate::protocol::profile::Profile;
use crate::protocol::{Version, dialog};
use crate::rules::permissions::PermissionCache;
use crate::services::Services;
use crate::services::actions::menus::lists;
use crate::text::messages::message;

const DEFAULT_PLAYER_NAME: &str = "Steve";

#[derive(Clone, Copy, Default, Deserialize, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Client {
    #[default]
    Java,
    /// A Java client from before dialogs were added.
    OlderJava,
    Bedrock,
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Audience {
    /// An online player to preview as. The default is a new player who is in the default group and on no server.
    player: Option<String>,
    client: Client,
    /// The page number, starting at 0.
    page: u16,
}

#[derive(Serialize, ToSchema)]
pub struct Preview {
    findings: Vec<MenuProblem>,
    /// The screen is absent if there is an error.
    screen: Option<views::Screen>,
    pages: usize,
    /// The number of conditions that need a script. The preview treats them as false.
    unasked_scripts: usize,
}

struct PreviewRenderer {
    config: Config,
    menu: Arc<Menu>,
    progress: MenuProgress,
    client: Client,
}

impl PreviewRenderer {
    fn render(mut self, player: PlayerContext) -> (View, usize) {
        let identity = Identity { is_bedrock: self.client == Client::Bedrock, ..player.identity.clone() };
        let older = Version::all().filter(|version| !dialog::is_supported(*version)).last();
        let version = older.filter(|_| self.client == Client::OlderJava).unwrap_or(Version::NEWEST);
        // Each argument uses its own name as its value.
        let arguments = &self.menu.arguments;
        let locals: Vec<Local> = self.menu.named_arguments(arguments).unwrap_or_default();
        let known_names = &self.config.logic.known_names;
        let player = PlayerContext { identity: &identity, version, known_names, arguments, locals: &locals, ..player };
        let script_results = RefCell::new(ScriptResults::default());
        let viewer =
            Viewer { player, messages: &self.config.messages, script_results: &script_results, text_bytes: &0.into() };
        // A fixed seed keeps the cards in place while the draft is edited.
        let mut dealer = fastrand::Rng::with_seed(0);
        let mut chance = move |below: u64| dealer.u64(..below.max(1));
        self.progress.table = self.menu.deck().map(|deck| CardTable::deal(deck, &viewer, &mut chance));
        (self.menu.view(&viewer, &self.progress), script_results.into_inner().wanted.len())
    }
}

pub async fn preview_menu(
    services: &Services,
    name: &str,
    text: String,
    audience: Audience,
) -> Result<Preview, Failure> {
    let target_file = menu_path(services, name).await?;
    let file = target_file.clone();
    let (config, report) = services.reloader.dry_run(move |files| file.draft(files, &text)).await?;
    let findings = target_file.findings(report);
    let Some((menu, config)) = config.and_then(|config| Some((config.logic.menu(&target_file.name)?.clone(), config)))
    else {
        return Ok(Preview { findings, screen: None, pages: 0, unasked_scripts: 0 });
    };
    let mut progress = MenuProgress { page: audience.page.into(), ..MenuProgress::default() };
    for provider in menu.providers() {
        progress.lists.insert(provider.clone(), lists::entries(services, provider).await);
    }
    let renderer = PreviewRenderer { config, menu, progress, client: audience.client };
    let (view, unasked_scripts) = match audience.player {
        Some(name) => {
            let seen = services.directory.local(&name)?.inspect(|player| renderer.render(player)).await;
            seen.ok_or_else(|| message!("command.not-online", player = name))?
        }
        None => as_default_player(services, |player| renderer.render(player)).await?,
    };
    Ok(Preview { findings, screen: Some((&view.screen).into()), pages: view.pages, unasked_scripts })
}

async fn as_default_player<T>(services: &Services, renderer: impl FnOnce(PlayerContext) -> T) -> Result<T, Failure> {
    let resolver = resolver_for(services, &HolderId::User(uuid::Uuid::nil()), Scope::default()).await?;
    let config = services.config();
    let identity = Identity {
        profile: Profile::offline(DEFAULT_PLAYER_NAME),
        address: (Ipv4Addr::LOCALHOST, 0).into(),
        host: String::new(),
        port: 0,
        forge_marker: None,
        is_authenticated: false,
        chat_key: None,
        is_bedrock: false,
        floodgate_data: None,
    };
    Ok(renderer(PlayerContext {
        identity: &identity,
        version: Version::NEWEST,
        locale: &config.settings.default_locale,
        permissions: &PermissionCache::new(resolver),
        account: &Account::default(),
        play_time: Duration::ZERO,
        server: None,
        dimension: None,
        worlds: &[],
        tracker: None,
        online_players: &services.players,
        known_names: &config.logic.known_names,
        arguments: &[],
        locals: &[],
    }))
}
