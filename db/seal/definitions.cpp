#include "db/seal/definitions.h"

#include <algorithm>
#include <map>

#include <fmt/core.h>

#include "base/embedded.h"
#include "base/text.h"
#include "db/schema.h"

namespace db {

base::EmbeddedFiles schema_files();

namespace {

/// Of the PostgreSQL that wrote db/schema.sql.
constexpr int kSchemaFileMajor = 15;

/// Its text lists the columns of a built-in function, which vary by version. No search reads it.
constexpr std::string_view kVaryingView = "living_nodes";

struct Definition {
  std::string kind;  ///< TABLE, VIEW, FUNCTION or PROCEDURE
  std::string name;
  std::string_view text;
};

/// By the words that follow CREATE: the kind, the name and any arguments.
std::multimap<std::string, Definition> expected_definitions() {
  constexpr std::string_view kStart = "\nCREATE ";
  const std::string_view file = schema_files().front().bytes;
  std::multimap<std::string, Definition> definitions;
  for (std::size_t at = file.find(kStart); at != std::string_view::npos;) {
    const std::size_t first = at + kStart.size();
    at = file.find(kStart, first);
    const std::string_view text = file.substr(first, std::min(at, file.find("\nALTER ", first)) - first);
    const std::string kind(text.substr(0, text.find(' ')));
    const std::string name(
        text.substr(kind.size() + 1, text.find_first_of(" (", kind.size() + 1) - kind.size() - 1));
    if (kind == "TABLE" || kind == "VIEW" || kind == "FUNCTION" || kind == "PROCEDURE")
      definitions.emplace(fmt::format("{} {}", kind, name), Definition{kind, name, base::trim(text)});
  }
  return definitions;
}

/// Later versions of PostgreSQL leave out "table." before a column, where a query reads only one.
std::string without_qualifiers(std::string_view text) {
  std::string rest;
  for (const char c : text) {
    if (c != '.') rest += c;
    if (c == '.') rest.erase(rest.find_last_not_of("abcdefghijklmnopqrstuvwxyz_") + 1);
  }
  return rest;
}

bool is_as_expected(const Row& found, std::string_view expected) {
  // A table's `body` is the names of its columns.
  const std::string start = found.text("start");
  const std::string body = found.text("body");
  if (!expected.starts_with(start)) return false;
  const auto is_declared = [&](std::string_view column) {
    return expected.find(fmt::format("\n    {} ", column)) != std::string_view::npos;
  };
  if (found.text("kind") == "TABLE") return std::ranges::all_of(base::split(body, ' '), is_declared);
  if (expected.ends_with(body) || expected.ends_with(base::replace_all(body, "$$", "$_$"))) return true;
  return found.number("major") != kSchemaFileMajor && found.flag("is_deparsed") &&
         (found.text("name") == kVaryingView ||
          without_qualifiers(expected).ends_with(without_qualifiers(body)));
}

Rows stored_definitions(BlockingSession& session) {
  return session.query(R"(
    WITH ours AS (SELECT relnamespace AS schema FROM pg_class WHERE oid = 'migrations'::regclass),
         strays AS (SELECT objid FROM pg_depend, ours, pg_identify_object(refclassid, refobjid, 0) AS used
                    WHERE classid IN ('pg_rewrite'::regclass, 'pg_proc'::regclass)
                      AND used.schema NOT IN (ours.schema::regnamespace::text, 'pg_catalog'))
    SELECT *, current_setting('server_version_num')::integer / 10000 AS major FROM (
      SELECT CASE relkind WHEN 'v' THEN 'VIEW' ELSE 'TABLE' END AS kind, quote_ident(relname) AS name, '' AS start,
             CASE relkind WHEN 'v' THEN format(E'VIEW %I AS\n%s', relname, pg_get_viewdef(oid))
                  ELSE (SELECT string_agg(quote_ident(attname), ' ') FROM pg_attribute
                        WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) END AS body,
             true AS is_deparsed, relrowsecurity OR EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid)
               OR EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid AND oid IN (SELECT * FROM strays)) AS is_odd
      FROM pg_class c, ours WHERE relnamespace = schema AND relkind IN ('r', 'v')
      UNION ALL
      SELECT kind, quote_ident(proname),
             format(E'%s %I(%s)%s\n    LANGUAGE %s%s%s\n', kind, proname, pg_get_function_arguments(oid),
                    ' RETURNS ' || pg_get_function_result(oid), (SELECT lanname FROM pg_language WHERE oid = prolang),
                    CASE provolatile WHEN 'i' THEN ' IMMUTABLE' WHEN 's' THEN ' STABLE' END,
                    CASE WHEN proisstrict THEN ' STRICT' END),
             CASE WHEN prosqlbody IS NULL THEN format('AS $$%s$$;', prosrc)
                  ELSE format(E'\n    %s;', pg_get_function_sqlbody(oid)) END,
             prosqlbody IS NOT NULL,
             prosecdef OR oid IN (SELECT * FROM strays) OR coalesce(proconfig::text ~* 'search_path|timezone', false)
      FROM pg_proc, ours, LATERAL (SELECT CASE prokind WHEN 'p' THEN 'PROCEDURE' ELSE 'FUNCTION' END AS kind) AS k
      WHERE pronamespace = schema) AS stored)");
}

/// What a node could find in the place of an object of ours, or of a built-in one.
std::vector<std::string> hiding_objects(BlockingSession& session, const Array& names) {
  return session
      .query(R"(
    WITH ours AS (SELECT relnamespace AS schema FROM pg_class WHERE oid = 'migrations'::regclass),
         searched AS (
           SELECT n.oid, nspname FROM pg_namespace n, ours
           WHERE nspname <> 'pg_catalog' AND (n.oid = schema OR nspname IN (SELECT rolname FROM pg_roles) OR EXISTS (
             SELECT FROM pg_db_role_setting, unnest(setconfig) AS setting
             WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
               AND setting LIKE 'search_path=%'
               AND strpos(lower(translate(setting, '"', '')), lower(translate(nspname, '"', ''))) > 0))),
         objects AS (
           SELECT oid, relnamespace AS home, relname AS name, false AS hides_built_in FROM pg_class
           UNION ALL
           SELECT oid, pronamespace, proname,
                  proname IN (SELECT proname FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace) FROM pg_proc
           UNION ALL
           SELECT oid, oprnamespace, oprname, true FROM pg_operator)
    SELECT DISTINCT format('%I.%s can hide what stsvend reads by that name', nspname, name) AS text
    FROM objects o JOIN searched s ON s.oid = home, ours
    WHERE (home <> schema AND name = ANY ($1::name[]))
       OR (hides_built_in AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = o.oid AND deptype = 'e')))",
             names)
      .map([](const Row& row) { return row.text("text"); });
}

}  // namespace

void require_current_schema(BlockingSession& session) {
  if (session.query("SELECT WHERE to_regclass('migrations') IS NOT NULL").empty())
    throw std::runtime_error(
        "This database has no stsvend schema. Is the URL right, and may its user read it?");
  const std::int64_t version =
      session.query("SELECT coalesce(max(version), 0) AS version FROM migrations").first().number("version");
  if (version == schema_version()) return;
  throw std::runtime_error(fmt::format(
      "The database has schema version {}, and this program needs {}. {}", version, schema_version(),
      version < schema_version() ? "Run `stsvend migrate` on it." : "Upgrade stsvend."));
}

std::vector<std::string> altered_definitions(BlockingSession& session) {
  const std::multimap<std::string, Definition> expected = expected_definitions();
  std::multimap<std::string, Definition> unmatched = expected;
  std::vector<std::string> altered;
  const Rows stored = stored_definitions(session);
  for (const Row& row : stored.all()) {
    const std::string title = fmt::format("{} {}", row.text("kind"), row.text("name"));
    if (!expected.contains(title)) continue;
    auto [candidate, end] = unmatched.equal_range(title);
    while (candidate != end && !is_as_expected(row, candidate->second.text)) ++candidate;
    if (candidate == end || row.flag("is_odd"))
      altered.push_back(fmt::format("{} is not as stsvend made it", base::to_lower(title)));
    if (candidate != end) unmatched.erase(candidate);
  }
  for (const auto& [title, definition] : unmatched) {
    const std::string start = base::to_lower(title) + ' ';
    if (std::ranges::none_of(altered, [&](const std::string& text) { return text.starts_with(start); }))
      altered.push_back(start + "is missing, or is something else now");
  }
  Array names;
  for (const auto& [title, definition] : expected) names.add(definition.name);
  for (std::string& text : hiding_objects(session, names)) altered.push_back(std::move(text));
  return altered;
}

}  // namespace db
