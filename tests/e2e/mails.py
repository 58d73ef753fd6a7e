"""A text as it comes out of mail programs and archivers. Each form takes the text, and gives bytes."""
import email.policy
import html
import io
import zipfile
from email.message import EmailMessage


def message(body="Dear operator \u2013 see below.", subtype="plain", **encoding):
    mail = EmailMessage(email.policy.SMTP)
    mail["From"], mail["To"], mail["Subject"] = "kmc@example.com", "ops@example.com", "As you asked"
    mail.set_content(body, subtype, **encoding)
    return mail


def page(text, line="{}<br>\n"):
    lines = "".join(line.format(html.escape(each)) for each in text.splitlines())
    return f"<html><head><style>p {{margin: 0}}</style></head><body><p>Caf\u00e9:</p>{lines}</body></html>"


def word_page(text):
    """Its source is wrapped at spaces, and long words are broken up."""
    lines = (each.replace(" ", "\n").replace("0", "0<wbr>").replace("-", "&#45;")
             for each in text.splitlines())
    return "<div>" + "".join(f"<p class=MsoNormal><span>{each}&nbsp;<o:p></o:p></span></p>" for each in lines)


def zipped(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        for name, content in files.items():
            writer.writestr(name, content)
    return archive.getvalue()


def attached(content, name="file.txt", mail=None, kind="application/octet-stream"):
    mail = mail or message()
    mail.add_attachment(content, *kind.split("/"), filename=name)
    return mail


def both(plain, marked_up):
    mail = message("\u2013\n" + plain, cte="quoted-printable")
    mail.add_alternative(marked_up, "html", cte="quoted-printable")
    return mail


def forwarded(inner):
    mail = message("For you.")
    mail.add_attachment(inner)
    return mail


def with_logo_and_invoice(text):
    mail = attached(b"\x89PNG" + bytes(range(256)) * 4000, "logo.png", message(text), "image/png")
    attached(zipped({"[Content_Types].xml": "", "word/document.xml": text[:90]}), "letter.docx", mail)
    return attached(b"%PDF-1.7\n(" + text[:90].encode(), "invoice.pdf", mail)


FORMS = {
    "base64": lambda text: bytes(message(text, cte="base64")),
    "quoted-printable": lambda text: bytes(message("\u00e9\n" + text, cte="quoted-printable")),
    "UTF-16 body": lambda text: bytes(attached(text.encode("utf-16"), kind="text/plain")),
    "HTML": lambda text: bytes(message(page(text), "html")),
    "HTML of divs, in base64": lambda text: bytes(message(page(text, "<div>{}</div>"), "html", cte="base64")),
    "HTML from Word": lambda text: bytes(message(word_page(text), "html", cte="quoted-printable")),
    "HTML with pre": lambda text: bytes(message(f"<pre>{html.escape(text)}</pre>", "html")),
    "HTML with a style for pre": lambda text: f"<div style='white-space: pre'>{text}</div>".encode(),
    "a saved page": lambda text: page(text).encode("cp1252"),
    "text and HTML": lambda text: bytes(both(text, page(text))),
    "HTML beside a text that was cut": lambda text: bytes(both(text[:len(text) // 2], page(text))),
    "attached": lambda text: bytes(attached(text.encode())),
    "attached and in the body": lambda text: bytes(attached(text.encode(), mail=both(text, page(text)))),
    "zip": lambda text: zipped({"read me.txt": "Hello", "a/b.txt": text, "__MACOSX/._b.txt": b"\0\5\26\7"}),
    "zip with a scan": lambda text: zipped({"a.txt": text, "scan.jpg": b"\xFF\xD8\xFF" + bytes(1_200_000)}),
    "attached zip": lambda text: bytes(attached(zipped({"b.txt": text.encode("utf-8-sig")}), "b.zip")),
    "zipped mail": lambda text: zipped({"mail.eml": bytes(message(text, cte="base64"))}),
    "forwarded twice": lambda text: bytes(forwarded(forwarded(attached(text.encode())))),
    "attached mail": lambda text: bytes(attached(bytes(both(text, page(text))), "mail.eml")),
    "mailbox": lambda text: b"From kmc@example.com Thu Dec 24 2026\n" + bytes(message(text, cte="base64")),
    "saved as UTF-16": lambda text: bytes(attached(text.encode())).decode().encode("utf-16"),
    "with a logo and an invoice": lambda text: bytes(with_logo_and_invoice(text)),
}
