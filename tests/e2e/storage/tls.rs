use std::fs;

use crate::harness::*;

fn shell(postgres: &Postgres, script: &str) {
    let output = postgres.command("sh".into()).args(["-ec", script]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// Whether `psql` connects, and Gatehouse's error if it does not.
fn connects(postgres: &Postgres, query: &str) -> (bool, Result<(), String>) {
    let url = format!("{}?{query}", postgres.url("postgres"));
    let folder = postgres.folder.path();
    let psql = postgres.command("psql".into()).env("HOME", folder).args(["-Xc", "SELECT 1", &url]).output().unwrap();
    let target = tempfile::tempdir().unwrap();
    let (code, printed) = run(folder, &["store", "copy", &url, &format!("sqlite:{}/copy.db", target.path().display())]);
    (psql.status.success(), if code == Some(0) { Ok(()) } else { Err(printed) })
}

#[test]
fn each_sslmode_accepts_the_certificates_that_psql_accepts() {
    let settings = ["ssl=on", "ssl_cert_file=../own.crt", "ssl_key_file=../own.key", "fsync=off"];
    let mut postgres = Postgres::prepare(free_address().port(), &settings);
    // `other` has the certificate authority's name but a different key.
    shell(
        &postgres,
        "openssl genrsa -out own.key 2048
         for name in ca other; do openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=ca -keyout $name.key -out $name.crt; done",
    );
    let self_signed = |name: &str, more: &str| {
        format!("openssl req -x509 -key own.key -subj /CN={name} {more} -out own.crt; cp own.crt root.crt")
    };
    let signed = |name: &str, more: &str| {
        format!(
            "openssl req -new -key own.key -subj /CN={name} | openssl x509 -req -CA ca.crt -CAkey ca.key {more} -out own.crt
             cp ca.crt root.crt"
        )
    };
    let tls_1_2 = "; echo \"ssl_max_protocol_version = 'TLSv1.2'\" >> data/postgresql.conf";
    // Each certificate is listed with whether its chain is valid and whether it names the host.
    let certificates = [
        (signed("127.0.0.1", ""), true, true),
        (signed("127.0.0.1", "-days -1"), false, true),
        (self_signed("127.0.0.1", ""), true, true),
        (self_signed("127.0.0.1", "-addext subjectAltName=IP:192.0.2.1"), true, false),
        (signed("elsewhere", "") + tls_1_2, true, false),
    ];
    for (script, is_trusted, is_named) in certificates {
        shell(&postgres, &script);
        postgres.come_up();
        let cases = [
            ("sslmode=allow", true),
            ("sslmode=prefer", true),
            ("sslmode=require", true),
            ("sslmode=require&sslrootcert=root.crt", is_trusted),
            ("sslmode=verify-ca&sslrootcert=root.crt", is_trusted),
            ("sslmode=verify-full&sslrootcert=root.crt", is_trusted && is_named),
            ("sslmode=verify-ca&sslrootcert=other.crt", false),
        ];
        for (query, expected) in cases {
            let (psql, own) = connects(&postgres, query);
            assert_eq!((psql, own.is_ok()), (expected, expected), "{script}\n{query}: {own:?}");
            assert!(own.err().is_none_or(|error| error.contains("sslrootcert") || error.contains("renew")));
        }
        postgres.crash();
    }

    fs::write(postgres.folder.path().join("data/pg_hba.conf"), "hostnossl all all 127.0.0.1/32 scram-sha-256").unwrap();
    postgres.come_up();
    assert_eq!(connects(&postgres, "sslmode=prefer"), (true, Ok(())));
    assert!(matches!(connects(&postgres, "sslmode=require"), (false, Err(_))));
}
