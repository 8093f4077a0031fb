//! The routes that list, move, kick and alert online players.

use axum::Json;
use axum::extract::Path;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::Routes;
use crate::admin::caller::{ApiCaller, Done};
use crate::admin::failure::ApiResult;
use crate::admin::invocation::Invocation;
use crate::admin::views::{self, Player};
use crate::rules::permissions::nodes::{PLAYERS_ALERT, PLAYERS_KICK, PLAYERS_LIST, PLAYERS_SEND, WEB_WATCH};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_players))
        .routes(routes!(show_player))
        .routes(routes!(send_player))
        .routes(routes!(kick_player))
        .routes(routes!(alert))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Journey)]
struct SendRequest {
    /// A server, a world or a group.
    #[schema(examples("lobby"))]
    destination: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Kick {
    #[serde(default)]
    reason: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Alert {
    message: String,
}

fn as_seen_by(caller: &ApiCaller) -> impl Fn(Player) -> Player {
    let sees_addresses = caller.sender.may(WEB_WATCH);
    move |player| Player { address: player.address.filter(|_| sees_addresses), ..player }
}

/// Lists the online players. Requires `gatehouse.players.list`.
#[utoipa::path(get, path = "/players", tag = "players", responses((status = OK, body = [Player])))]
async fn list_players(caller: ApiCaller) -> ApiResult<Vec<Player>> {
    caller.require(PLAYERS_LIST)?;
    Ok(Json(views::players(&caller.services).into_iter().map(as_seen_by(&caller)).collect()))
}

/// Returns one online player, by name or UUID. Requires `gatehouse.players.list`.
#[utoipa::path(get, path = "/players/{player}", tag = "players", responses((status = OK, body = Player)))]
async fn show_player(caller: ApiCaller, Path(player): Path<String>) -> ApiResult<Player> {
    caller.require(PLAYERS_LIST)?;
    Ok(Json(views::player(&caller.services, &player).map(as_seen_by(&caller))?))
}

/// Sends a player to a destination, through its queue if it has one. Requires `gatehouse.players.send`.
#[utoipa::path(post, path = "/players/{player}/send", tag = "players", responses((status = OK, body = Done)))]
async fn send_player(
    caller: ApiCaller,
    Path(player): Path<String>,
    Json(request): Json<SendRequest>,
) -> ApiResult<Done> {
    let command = Invocation::of("send").player(&caller.services, &player).value(&request.destination);
    caller.run(PLAYERS_SEND, command).await
}

/// Disconnects a player. Requires `gatehouse.players.kick`.
#[utoipa::path(post, path = "/players/{player}/kick", tag = "players", responses((status = OK, body = Done)))]
async fn kick_player(caller: ApiCaller, Path(player): Path<String>, Json(kick): Json<Kick>) -> ApiResult<Done> {
    let command = Invocation::of("kick").player(&caller.services, &player).rest(&kick.reason);
    caller.run(PLAYERS_KICK, command).await
}

/// Sends a plain text message to every player. Requires `gatehouse.players.alert`.
#[utoipa::path(post, path = "/alerts", tag = "players", responses((status = OK, body = Done)))]
async fn alert(caller: ApiCaller, Json(alert): Json<Alert>) -> ApiResult<Done> {
    caller.run(PLAYERS_ALERT, Invocation::of("alert").rest(&alert.message)).await
}
