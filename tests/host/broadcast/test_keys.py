"""`rmode keys`, and keys in `rmode broadcast`, `rmode listen` and a site file."""

import os
import time
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec
from hypothesis import given
from hypothesis import strategies as st

from rmode_host.asf.files.site import read_site
from rmode_host.broadcast import Broadcaster, PrivateKey, read_private_key, read_public_key
from rmode_host.errors import InputError
from tests.host.broadcast.test_commands import TRUST, lines_of, piped
from tests.host.broadcast.transponder import NOW, Transponder, asf, serving

SITE = (Path(__file__).parents[3] / "examples/station.toml").read_text()


@pytest.fixture
def key(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    PrivateKey.generate().save(path := tmp_path / "shore.key")
    return path


def secret_of(path):
    """The line of the file that holds most of the secret."""
    return path.read_text().splitlines()[1]


def test_a_new_key_is_for_its_owner_alone_whatever_the_umask(rmode, tmp_path):
    path, umask = tmp_path / "shore.key", os.umask(0)
    try:
        outcome = rmode("keys", "new", path)
    finally:
        os.umask(umask)
    assert path.stat().st_mode & 0o777 == 0o600
    assert secret_of(path) not in outcome.out + outcome.err
    assert rmode("keys", "show", path, f"{path}.pub").rows == outcome.rows
    assert rmode("keys", "public", path).out == Path(f"{path}.pub").read_text()


def test_no_key_is_written_over(rmode, key):
    before = key.read_bytes()
    assert "exists" in rmode("keys", "new", key).refusal
    assert key.read_bytes() == before
    key.unlink()
    assert ".pub: exists" in rmode("keys", "new", key).refusal
    assert not key.exists()


@pytest.mark.parametrize("mode", [0o640, 0o604, 0o620])
def test_a_private_key_that_others_can_reach_is_refused(rmode, key, mode):
    key.chmod(mode)
    assert "chmod 600" in rmode("keys", "show", key).refusal
    assert "chmod 600" in rmode("broadcast", "none", "-", "--station=1=A", "--key", key).refusal


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\n    ", " "])
def test_a_public_key_is_read_as_it_comes_out_of_a_mail(key, save, encoding, line_end):
    pem = Path(f"{key}.pub").read_text()
    mailed = f"Our key:\n{pem}\nRegards".replace("\n", line_end).encode(encoding)
    assert read_public_key(save("mailed.txt", mailed)).pem == pem


def test_a_damaged_key_is_never_quoted(key):
    text = key.read_text()

    @given(st.integers(0, len(text)), st.text("A=-é\n", max_size=3))
    def check(at, inserted):
        key.write_text(text[:at] + inserted + text[at + 1 :], encoding="utf-8")
        try:
            said = repr(read_private_key(key))
        except InputError as error:
            said = str(error)
        assert text.splitlines()[1][-12:] not in said

    check()


@pytest.mark.parametrize(
    ("curve", "encryption", "cause"),
    [
        (ec.SECP384R1(), serialization.NoEncryption(), "not for ECDSA on P-256"),
        (ec.SECP256R1(), serialization.BestAvailableEncryption(b"word"), "passphrase"),
    ],
)
def test_other_keys_are_named(rmode, key, curve, encryption, cause):
    form = serialization.Encoding.PEM, serialization.PrivateFormat.TraditionalOpenSSL
    key.write_bytes(ec.generate_private_key(curve).private_bytes(*form, encryption))
    assert cause in rmode("keys", "show", key).refusal


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "name a sender"),
        (["--key={key}.pub"], "is not MMSI=FILE"),
        (["--key=004131234={key}"], "must stay with its sender"),
        (["--key=004131234={key}.lost"], "No such file"),
        (["--key=004131234={key}.pub"] * 2, "twice"),
        (["--key=004131234={key}.pub", "--marks={key}"], "not a file of replay marks"),
    ],
)
def test_listen_names_what_is_wrong(rmode, save, key, options, cause):
    options = [option.format(key=key) for option in options]
    assert cause in rmode("listen", save("ais.log", ""), *options).refusal


def test_only_what_was_signed_reaches_the_ship_and_only_once(rmode, save, key):
    transponder, now = Transponder(), int(time.time()) + 1
    with serving(transponder) as port, piped(f"utc,asf_m\n{now},2.5\n") as path:
        outcome = rmode("broadcast", port, path, "--station=1=A", "--max-age-s=1", "--key", key)
    assert "4 of 4 messages sent" in outcome.err
    log = "".join(f"{at_s:.3f} {line}\n" for at_s, _, lines in transponder.on_air for line in lines)
    log += lines_of(asf(2, 99.0, now), prefix=f"{now} ")
    saved = save("ais.log", log)
    assert [row["asf_m"] for row in rmode("listen", saved, *TRUST).rows] == [
        "2.5000",
        "",
        "99.0000",
    ]
    for _ in range(2):
        outcome = rmode("listen", saved, *TRUST, "--key", f"{key}.pub")
        assert [row["asf_m"] for row in outcome.rows] == ["2.5000", ""]
        assert "1 messages with no good signature" in outcome.err
    for rows in 2, 0:
        with piped(log) as path:
            outcome = rmode("listen", path, "--clock=log", f"--key=004131234={key}.pub")
        assert len(outcome.rows) == rows
    assert "2 messages that were heard before" in outcome.err


def test_a_site_signs_with_the_key_beside_its_file(save, key):
    site = read_site(save("site.toml", f'{SITE}\n[broadcast]\nport = "x"\nkey = "shore.key"\n'))
    transponder = Transponder()
    transponder.exchange(Broadcaster(site.broadcast).step(NOW, [asf(1, 3.0)]), NOW)
    assert [slots for _, slots, _ in transponder.on_air] == [1, 3]
    assert secret_of(key) not in site.model_dump_json()


@pytest.mark.parametrize("lines", [slice(None), slice(1, -1)])
def test_a_key_that_is_pasted_into_a_site_file_goes_no_further(save, key, lines):
    pasted = "\n".join(key.read_text().splitlines()[lines])
    with pytest.raises(InputError, match="name of a file") as refusal:
        read_site(save("site.toml", f'{SITE}\n[broadcast]\nport = "x"\nkey = """{pasted}"""\n'))
    assert "MIG" not in str(refusal.value)
