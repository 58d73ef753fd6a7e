"""A certificate authority, run with the openssl command."""
import datetime
import subprocess

SETTINGS = """
[ca]
default_ca = this
[this]
database = {name}.index
serial = {name}.serial
new_certs_dir = .
certificate = {name}.pem
private_key = {name}.key
default_md = sha256
policy = any
unique_subject = no
[any]
commonName = supplied
[leaf]
subjectAltName = IP:127.0.0.1
[authority]
basicConstraints = critical,CA:TRUE
"""


def stamp(days):
    return (datetime.datetime.now(datetime.UTC) + datetime.timedelta(days)).strftime("%Y%m%d%H%M%SZ")


class Authority:
    """NAME.pem and NAME.key in the folder. It is a root unless it has a parent."""

    def __init__(self, folder, name, parent=None, days=(-1, 365)):
        self.folder, self.name = folder, name
        (folder / f"{name}.cnf").write_text(SETTINGS.format(name=name))
        (folder / f"{name}.index").write_text("")
        (folder / f"{name}.serial").write_text("01\n")
        (parent or self).issue(name, days, "authority", *([] if parent else ["-selfsign"]))

    def openssl(self, *words):
        subprocess.run(["openssl", *words], cwd=self.folder, check=True, capture_output=True)

    def ca(self, *words):
        self.openssl("ca", "-batch", "-config", f"{self.name}.cnf", *words)

    def issue(self, name, days=(-1, 365), kind="leaf", *words):
        self.openssl("req", "-new", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                     "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.csr")
        self.ca("-in", f"{name}.csr", "-out", f"{name}.pem", "-notext", "-extensions", kind, *words,
                "-startdate", stamp(days[0]), "-enddate", stamp(days[1]))

    def revocation_list(self, *names, days=(-1, 7)):
        """Revokes these, and gives the list of all that it has revoked, in PEM."""
        for name in names:
            self.ca("-revoke", f"{name}.pem")
        self.ca("-gencrl", "-out", "list.pem", "-crl_lastupdate", stamp(days[0]), "-crl_nextupdate",
                stamp(days[1]))
        return (self.folder / "list.pem").read_text()


def join(folder, target, *names):
    (folder / target).write_text("".join((folder / f"{name}.pem").read_text() for name in names))
