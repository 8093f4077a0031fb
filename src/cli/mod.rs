//! The command line.

mod console;
mod ctl;
mod doctor;
mod import_export;
mod init;
mod plugin;
mod run;
mod setup_steps;
mod store;

use std::error::Error;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use crate::commands;
use crate::config::files::{self, ConfigBackup, ConfigFiles};
use crate::config::{Config, Report, migrate, schema};
use crate::hosting::wrapper;

const PROGRAM: &str = env!("CARGO_PKG_NAME");

type CliError = Box<dyn Error>;

/// A Minecraft Java proxy with built-in queues, permissions, menus and backups.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// The main config file. worlds/ and all relative paths start from this file's folder
    #[arg(long, global = true, default_value = "proxy.yml")]
    config: PathBuf,
    /// Without a subcommand, the proxy runs
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// Create an example proxy.yml and worlds/ folder. Existing files are kept
    Init,
    /// Check the config for mistakes, without starting the proxy
    Check {
        /// Also update old config files and remove unknown names from their lists. A backup is made first
        #[arg(long)]
        fix: bool,
    },
    /// Connect to each server, and explain any problem and how to fix it
    ///
    /// The exit code is 1 if there is a fault, and 0 if there is only advice. No server is started.
    Doctor {
        /// The servers to check. The default is all of them
        servers: Vec<String>,
        /// Skip the test player's login. Most faults cannot be found without it
        #[arg(long)]
        no_login: bool,
        /// Give this online player an item and a level, take both back, and teleport them to where they stand
        #[arg(long, value_name = "NAME")]
        player: Option<String>,
    },
    /// Print a JSON Schema, so that your editor can check and complete config files
    Schema {
        /// The kind of config file
        #[arg(ignore_case = true, default_value = "proxy")]
        file: schema::SchemaFile,
    },
    /// Print a tab completion script for your shell
    Completions {
        /// The shell that you use
        #[arg(ignore_case = true)]
        shell: Shell,
    },
    /// Import the settings of another proxy or plugin, and list what could not be imported
    Import {
        /// The proxy or plugin to import from
        #[arg(ignore_case = true)]
        kind: crate::import::ImportSource,
        /// Its config file or its folder, for example plugins/LuckPerms
        path: PathBuf,
    },
    /// Export the permissions to a new folder, in another plugin's format
    Export {
        /// The plugin whose format to write
        #[arg(ignore_case = true)]
        format: import_export::Format,
        /// A new or empty folder
        folder: PathBuf,
    },
    /// Stop accepting players, transfer the online players to another proxy, and exit once they have left
    ///
    /// This command returns as soon as the ports are free, so that a new proxy can start.
    Drain {
        /// Where to send the players. The default is the address that they connected to
        #[arg(long, value_name = "HOST:PORT")]
        to: Option<String>,
        /// How long players who cannot be transferred may stay [default: 10m]
        #[arg(long, value_name = "TIME")]
        deadline: Option<String>,
    },
    /// Manage the database
    #[command(subcommand)]
    Store(StoreAction),
    /// Manage plugins
    #[command(subcommand)]
    Plugin(PluginAction),
    /// Run a console command in the running proxy, for example: gatehouse ctl glist
    Ctl {
        /// The command and its arguments. Use `help` to list the commands
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
        command: Vec<String>,
    },
    /// Make, list, verify and restore backups, with or without a running proxy
    Backup(ConsoleArgs),
    /// Create, import, copy and delete worlds, with or without a running proxy
    World(ConsoleArgs),
    /// Reset worlds, with or without a running proxy
    Rwr(ConsoleArgs),
    /// Extract and make archives, with or without a running proxy
    Ze(ConsoleArgs),
    /// Run one server for the proxy. The server's name is only shown in process lists
    #[command(name = wrapper::COMMAND, hide = true)]
    Keep { server: String },
}

#[derive(Subcommand)]
enum PluginAction {
    /// Create a small example plugin in plugins/, with type definitions for the plugin API
    New {
        /// The plugin's name, which is also its command
        name: String,
    },
}

#[derive(Subcommand)]
enum StoreAction {
    /// Copy everything into an empty database, and verify the copy
    Copy {
        /// The source database, written like `storage`: sqlite:<path> or postgres://…
        from: String,
        /// The target database. If only one database is given, `storage` is copied to it
        to: Option<String>,
    },
}

#[derive(clap::Args)]
struct ConsoleArgs {
    /// The arguments, as on the console. Without arguments, the usage is shown
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    words: Vec<String>,
}

pub fn main() -> ExitCode {
    let Arguments { config, action } = Arguments::parse();
    let job = |command: &str, ConsoleArgs { words }| {
        ctl::run(&config, &[vec![command.into()], words].concat(), ctl::ProxyRequirement::Optional)
    };
    let outcome = match action {
        None => run::run(&config),
        Some(Action::Init) => init::write(&config),
        Some(Action::Check { fix: false }) => check(&config),
        Some(Action::Check { fix: true }) => fix(&config).and_then(|()| check(&config)),
        Some(Action::Doctor { servers, no_login, player }) => {
            doctor::run(&config, &servers, !no_login, player.as_deref())
        }
        Some(Action::Schema { file }) => print(format!("{:#}\n", file.schema()).as_bytes()),
        Some(Action::Completions { shell }) => print(&completions(shell)),
        Some(Action::Import { kind, path }) => import_export::import(&config, kind, &path),
        Some(Action::Export { format, folder }) => import_export::export(&config, format, &folder),
        Some(Action::Plugin(PluginAction::New { name })) => plugin::create(&config, &name),
        Some(Action::Drain { to, deadline }) => {
            let options = [to.map(|to| format!("to={to}")), deadline.map(|time| format!("deadline={time}"))];
            ctl::run(
                &config,
                &[Some("drain".into())].into_iter().chain(options).flatten().collect::<Vec<_>>(),
                ctl::ProxyRequirement::Needed,
            )
        }
        Some(Action::Store(StoreAction::Copy { from, to })) => store::copy(&config, &from, to.as_deref()),
        Some(Action::Ctl { command }) => ctl::run(&config, &command, ctl::ProxyRequirement::Needed),
        Some(Action::Backup(words)) => job("backup", words),
        Some(Action::World(words)) => job("world", words),
        Some(Action::Rwr(words)) => job("rwr", words),
        Some(Action::Ze(words)) => job("ze", words),
        Some(Action::Keep { .. }) => return wrapper::run(),
    };
    outcome.map_or_else(
        |failure| {
            eprintln!("error: {failure}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// Prints to stdout. A broken pipe, as after `head` has read enough, is not an error.
fn print(output: &[u8]) -> Result<(), CliError> {
    match io::stdout().write_all(output) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

fn completions(shell: Shell) -> Vec<u8> {
    // The generators would offer hidden commands too.
    let all = Arguments::command();
    let shown = all.get_subcommands().filter(|command| !command.is_hide_set());
    let mut command =
        clap::Command::new(PROGRAM).version(env!("CARGO_PKG_VERSION")).args(all.get_arguments()).subcommands(shown);
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, PROGRAM, &mut script);
    script
}

fn block_on<T>(work: impl Future<Output = T>) -> io::Result<T> {
    Ok(tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work))
}

fn folder_of(config: &Path) -> &Path {
    config.parent().unwrap_or(Path::new(""))
}

/// Loads the config, and prints its warnings.
fn load(path: &Path) -> Result<Config, CliError> {
    load_into(path, &mut Report::default())
}

fn load_into(path: &Path, report: &mut Report) -> Result<Config, CliError> {
    let config = Config::load(&ConfigFiles::default(), path, &commands::names(), report);
    report.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    config.ok_or_else(|| report.to_string().replace('\n', "\nerror: ").into())
}

fn fix(path: &Path) -> Result<(), CliError> {
    let _lock = files::lock(folder_of(path));
    let ((files, removed), backup) =
        (migrate::without_unknown_keys(path, &commands::names())?, ConfigBackup::within(folder_of(path)));
    files.save(&backup)?;
    removed.iter().for_each(|problem| println!("removed: {problem}"));
    if files.changed().next().is_some() {
        println!("A backup of the old files is in {}", backup.folder.display());
    }
    Ok(())
}

fn check(path: &Path) -> Result<(), CliError> {
    let mut report = Report::default();
    let config = load_into(path, &mut report)?;
    config.database.check_not_truncated().map_err(|why| format!("{}: {why}", config.database))?;
    if config.luckperms.is_none()
        && let Some(groups) = config.database.peek_group_names()
    {
        report.missing_groups(&groups).iter().for_each(|warning| eprintln!("warning: {warning}"));
    }
    let plugin_errors =
        config.plugins.packages.iter().filter_map(|package| crate::services::scripting::check(package).err());
    let problems: Vec<_> = config
        .plugins
        .problems
        .iter()
        .map(ToString::to_string)
        .chain(plugin_errors.map(|error| error.to_string()))
        .collect();
    if !problems.is_empty() {
        return Err(problems.join("\nerror: ").into());
    }
    println!(
        "{} is valid. Servers: {}. Worlds: {}.",
        path.display(),
        config.servers.len(),
        config.worlds.names().count()
    );
    Ok(())
}
