//! Signing a browser in takes two steps. The browser opens a link that an admin was given, and that admin confirms the
//! code that the browser then shows. Someone without the link has no code to trick an admin into typing, and a leaked
//! link is useless without the confirmation. Callers pass in the current time.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use blake3::Hash;
use uuid::Uuid;

use crate::config::secrets;

/// The time allowed to open a link, and then again to confirm its code.
const INVITATION_LIFETIME: Duration = Duration::from_secs(5 * 60);
const SESSION_LIFETIME: Duration = Duration::from_secs(12 * 60 * 60);
/// The limit for each admin. A further sign-in ends the oldest session.
const MAX_SESSIONS: usize = 8;
const MAX_GUESSES: u8 = 5;
const CODE_DIGITS: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Admin {
    Console,
    Player(Uuid, String),
}

impl Admin {
    pub fn name(&self) -> &str {
        match self {
            Self::Console => "the console",
            Self::Player(_, name) => name,
        }
    }

    fn can_act_for(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Console, _) => true,
            (Self::Player(own, _), Self::Player(theirs, _)) => own == theirs,
            (Self::Player(..), Self::Console) => false,
        }
    }
}

/// Secrets are kept as their hashes, which compare in constant time.
#[derive(Clone)]
enum Stage {
    Invited { link: Hash },
    Waiting { link: Hash, token: Hash, code: String, guesses: u8 },
    SignedIn { token: Hash },
}

struct SignIn {
    admin: Admin,
    stage: Stage,
    ends: Instant,
}

impl SignIn {
    fn link(&self) -> Option<Hash> {
        match self.stage {
            Stage::Invited { link } | Stage::Waiting { link, .. } => Some(link),
            Stage::SignedIn { .. } => None,
        }
    }

    fn token(&self) -> Option<Hash> {
        match self.stage {
            Stage::Waiting { token, .. } | Stage::SignedIn { token } => Some(token),
            Stage::Invited { .. } => None,
        }
    }

    fn is_complete(&self) -> bool {
        matches!(self.stage, Stage::SignedIn { .. })
    }
}

/// What a browser receives when it opens a link.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Invitation {
    /// The code that the admin must confirm.
    pub code: String,
    /// The session token. It only works once the code is confirmed.
    pub token: String,
    /// The admin who requested the link.
    pub admin: String,
}

#[derive(Default)]
pub struct SignIns {
    address: OnceLock<SocketAddr>,
    /// All sign-ins, oldest first.
    all: Mutex<Vec<SignIn>>,
}

fn hash(secret: &str) -> Hash {
    blake3::hash(secret.as_bytes())
}

impl SignIns {
    /// Records the address on which the dashboard is served.
    pub fn serve_at(&self, mut address: SocketAddr) {
        if address.ip().is_unspecified() {
            address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        _ = self.address.set(address);
    }

    pub fn address(&self) -> Option<SocketAddr> {
        self.address.get().copied()
    }

    fn current(&self, now: Instant) -> MutexGuard<'_, Vec<SignIn>> {
        let mut all = self.all.lock().unwrap_or_else(PoisonError::into_inner);
        all.retain(|sign_in| now < sign_in.ends);
        all
    }

    /// Creates a link and returns its secret. The link replaces the admin's previous one.
    pub fn invite(&self, admin: Admin, now: Instant) -> io::Result<String> {
        let secret = secrets::generate()?;
        let mut all = self.current(now);
        all.retain(|other| other.admin != admin || other.is_complete());
        let sessions: Vec<_> = (0..all.len()).filter(|&index| all[index].admin == admin).collect();
        if sessions.len() >= MAX_SESSIONS {
            all.remove(sessions[0]);
        }
        all.push(SignIn { admin, stage: Stage::Invited { link: hash(&secret) }, ends: now + INVITATION_LIFETIME });
        Ok(secret)
    }

    /// Returns `None` for an invalid link. A link that is opened twice has leaked, so it stops working for both
    /// browsers.
    pub fn open(&self, link: &str, now: Instant) -> io::Result<Option<Invitation>> {
        let link = hash(link);
        let mut all = self.current(now);
        let Some(index) = all.iter().position(|sign_in| sign_in.link() == Some(link)) else { return Ok(None) };
        let SignIn { admin, stage: Stage::Invited { .. }, .. } = all.remove(index) else { return Ok(None) };
        let (token, chance) = (secrets::generate()?, hash(&secrets::generate()?));
        let code: String = chance.as_bytes()[..CODE_DIGITS].iter().map(|byte| char::from(b'0' + byte % 10)).collect();
        let stage = Stage::Waiting { link, token: hash(&token), code: code.clone(), guesses: 0 };
        let invitation = Invitation { code, token, admin: admin.name().into() };
        all.push(SignIn { admin, stage, ends: now + INVITATION_LIFETIME });
        Ok(Some(invitation))
    }

    /// Returns the admin that the browser is now signed in as, which is always the admin who requested the link.
    pub fn confirm(&self, confirmer: &Admin, typed: &str, now: Instant) -> Option<Admin> {
        let mut all = self.current(now);
        for sign_in in all.iter_mut().filter(|sign_in| confirmer.can_act_for(&sign_in.admin)) {
            if let Stage::Waiting { token, code, .. } = &sign_in.stage
                && code == typed
            {
                (sign_in.stage, sign_in.ends) = (Stage::SignedIn { token: *token }, now + SESSION_LIFETIME);
                return Some(sign_in.admin.clone());
            }
        }
        all.retain_mut(|sign_in| match &mut sign_in.stage {
            Stage::Waiting { guesses, .. } if sign_in.admin == *confirmer => {
                *guesses += 1;
                *guesses < MAX_GUESSES
            }
            _ => true,
        });
        None
    }

    /// Returns the admin that a token belongs to, and whether the sign-in has been confirmed.
    pub(super) fn admin_for_token(&self, token: &str, now: Instant) -> Option<(Admin, bool)> {
        let token = hash(token);
        let all = self.current(now);
        let sign_in = all.iter().find(|sign_in| sign_in.token() == Some(token))?;
        Some((sign_in.admin.clone(), sign_in.is_complete()))
    }

    pub fn end(&self, token: &str, now: Instant) {
        let token = hash(token);
        self.current(now).retain(|sign_in| sign_in.token() != Some(token));
    }

    /// Ends an admin's sessions, or everyone's if the admin is the console. Returns how many were signed in.
    pub fn end_all(&self, admin: &Admin, now: Instant) -> usize {
        let mut all = self.current(now);
        all.extract_if(.., |sign_in| admin.can_act_for(&sign_in.admin)).filter(SignIn::is_complete).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn player(number: u128) -> Admin {
        Admin::Player(Uuid::from_u128(number), format!("player{number}"))
    }

    fn waiting(sign_ins: &SignIns, admin: Admin, now: Instant) -> Invitation {
        sign_ins.open(&sign_ins.invite(admin, now).unwrap(), now).unwrap().unwrap()
    }

    #[test]
    fn a_code_counts_from_its_admin_or_the_console_and_gives_that_admin_s_session() {
        let (sign_ins, now) = (SignIns::default(), Instant::now());
        let (theirs, console_s) = (waiting(&sign_ins, player(1), now), waiting(&sign_ins, Admin::Console, now));
        assert_eq!(sign_ins.confirm(&player(2), &theirs.code, now), None);
        assert_eq!(sign_ins.confirm(&player(1), &console_s.code, now), None);
        assert_eq!(sign_ins.admin_for_token(&theirs.token, now), Some((player(1), false)));
        assert_eq!(sign_ins.confirm(&Admin::Console, &theirs.code, now), Some(player(1)));
        assert_eq!(sign_ins.admin_for_token(&theirs.token, now), Some((player(1), true)));
        assert_eq!(sign_ins.confirm(&player(1), &theirs.code, now), None);
    }

    #[test]
    fn a_link_that_is_opened_twice_serves_neither() {
        let (sign_ins, now) = (SignIns::default(), Instant::now());
        let link = sign_ins.invite(player(1), now).unwrap();
        let first = sign_ins.open(&link, now).unwrap().unwrap();
        assert!(sign_ins.open(&link, now).unwrap().is_none());
        assert_eq!(sign_ins.confirm(&player(1), &first.code, now), None);
    }

    #[test]
    fn the_fifth_wrong_code_ends_the_attempt() {
        for (wrong, is_confirmed) in [(MAX_GUESSES - 1, true), (MAX_GUESSES, false)] {
            let (sign_ins, now) = (SignIns::default(), Instant::now());
            let invitation = waiting(&sign_ins, player(1), now);
            (0..wrong).for_each(|_| assert_eq!(sign_ins.confirm(&player(1), "wrong", now), None));
            assert_eq!(sign_ins.confirm(&player(1), &invitation.code, now).is_some(), is_confirmed);
        }
    }

    #[test]
    fn links_codes_and_sessions_expire() {
        let (sign_ins, now) = (SignIns::default(), Instant::now());
        let link = sign_ins.invite(player(1), now).unwrap();
        let (late, prompt) = (waiting(&sign_ins, player(2), now), waiting(&sign_ins, player(3), now));
        sign_ins.confirm(&player(3), &prompt.code, now).unwrap();
        assert!(sign_ins.open(&link, now + INVITATION_LIFETIME).unwrap().is_none());
        assert_eq!(sign_ins.confirm(&player(2), &late.code, now + INVITATION_LIFETIME), None);
        assert!(sign_ins.admin_for_token(&prompt.token, now + SESSION_LIFETIME / 2).is_some());
        assert!(sign_ins.admin_for_token(&prompt.token, now + SESSION_LIFETIME).is_none());
    }

    #[test]
    fn a_session_too_many_ends_the_oldest() {
        let (sign_ins, now) = (SignIns::default(), Instant::now());
        let sign_in = |_| {
            let invitation = waiting(&sign_ins, player(1), now);
            sign_ins.confirm(&player(1), &invitation.code, now).map(|_| invitation.token).unwrap()
        };
        let tokens: Vec<_> = (0..=MAX_SESSIONS).map(sign_in).collect();
        assert!(sign_ins.admin_for_token(&tokens[0], now).is_none());
        assert_eq!((sign_ins.end_all(&player(2), now), sign_ins.end_all(&player(1), now)), (0, MAX_SESSIONS));
    }
}
