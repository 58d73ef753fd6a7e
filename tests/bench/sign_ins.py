"""What signing in for each vend adds to the database."""
from rates import bench, durable_service

VENDS = 10_000


def sizes(service):
    """Of all the tables with their indexes, of the access tokens and of the audit trail."""
    (row,) = service.sql("""
        SELECT sum(pg_total_relation_size(relid))::bigint, pg_total_relation_size('access_tokens'),
               pg_total_relation_size('audit')
        FROM pg_stat_user_tables""")
    return row


def growth(folder, *flags):
    """In bytes a vend. The last figure is the audit trail's entries for sign-ins."""
    with durable_service(folder) as service:
        before = sizes(service)
        bench(service, 3600, 16, "--vends", VENDS, *flags)
        return [*((after - first) / VENDS for first, after in zip(before, sizes(service))),
                service.sql("SELECT count(*) FROM audit WHERE action = 'signed in'")[0][0]]


def sign_ins(run, folder):
    once = growth(folder / "once")[0]
    total, tokens, trail, entries = growth(folder / "each", "--reconnect")
    run.report("one sign-in, bytes a vend", once)
    run.report("a sign-in for each vend, bytes a vend", total, f"{total / once:.2f} times that")
    run.report("  without access tokens, which expire", total - tokens,
               f"{(total - tokens) / once:.2f} times that")
    run.report("  in the audit trail", trail, f"{entries} entries for {VENDS:,} sign-ins")
