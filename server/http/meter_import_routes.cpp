#include "base/csv.h"
#include "base/text.h"
#include "server/http/csv_download.h"
#include "server/http/waiting.h"
#include "server/meters/import_effects.h"
#include "server/meters/meters.h"

namespace server {
namespace {

using base::Json;

std::int64_t draft_in_path(const HttpCall& call) {
  if (const auto id = base::parse_number<std::int64_t>(call.variables.at(0))) return *id;
  throw sts::Refusal(sts::Fault::kParamRange, "A draft's id is a number.");
}

Reply end_draft(HttpCall& call, std::int64_t id, bool is_dry_run) {
  if (!is_dry_run) co_return co_await submit_change(call, "import-meters", Json().set("draft", id));
  const Json effects = co_await call.services.meters.imports.try_out(*call.caller, id);
  co_return json_response(effects);
}

Json question_to_json(const documents::lists::Question& question) {
  const auto choice_to_json = [&](const std::string& choice) {
    return Json::Object{{"value", choice},
                        {"meaning", question.column.empty() ? choice : documents::lists::in_words(choice)}};
  };
  Json json =
      Json().set("question", question.text).set("choices", Json::of(question.choices, choice_to_json));
  if (!question.column.empty()) json.set("column", question.column);
  return json;
}

ListFile::Options read_list_options(const Fields& query) {
  const auto code = [&](std::string_view name) { return query.optional(&Fields::whole, name); };
  ListFile::Options options{{.sheet = query.text_or("sheet", "")},
                            {code("sgc"), code("krn"), code("ti"), code("ea"), code("tct"), code("ken")}};
  const std::string columns = query.text_or("columns", "");
  try {
    for (const std::string_view mapping : base::split(columns, '\n')) {
      if (!base::trim(mapping).empty()) options.hints.add_column(base::trim(mapping));
    }
  } catch (const std::runtime_error& error) {
    throw sts::Refusal(sts::Fault::kParamRange, "{}", error.what());
  }
  return options;
}

Reply import_list(HttpCall& call) {
  const Fields& query = call.query;
  const bool is_dry_run = query.flag_or("dryRun", false);
  const bool wants_questions = query.flag_or("questions", false);
  const ListFile::Options options = read_list_options(query);
  try {
    const MeterImports::ListDraft draft =
        co_await call.services.meters.imports.read(*call.caller, call.request.body, options);
    const net::HttpResponse ending = co_await end_draft(call, draft.id, is_dry_run);
    co_return json_response(draft.notes.added_to(Json::parse(ending.body)), ending.status);
  } catch (const UnclearList& unclear) {
    if (!wants_questions) throw;  // a client may expect a refusal to have its two fields alone
    const Json questions = Json::of(unclear.questions, question_to_json);
    co_return json_response(
        Json().set("eCode", unclear.code()).set("eMsgEn", unclear.what()).set("questions", questions), 400);
  }
}

Reply adopt_meters(HttpCall& call) {
  const Fields& body = call.body;
  const bool is_dry_run = body.flag_or("dryRun", false);
  MeterImports::Adoption adoption{.replaces = body.flag_or("replace", false)};
  if (body.has("sgc")) adoption.sgc = sts::Sgc(body.whole("sgc"));
  if (body.has("drn")) adoption.meter = sts::MeterPan::parse(body.ungrouped("drn"));
  const std::int64_t id = co_await call.services.meters.imports.adopt(*call.caller, adoption);
  co_return co_await end_draft(call, id, is_dry_run);
}

Reply open_draft(HttpCall& call) {
  const std::int64_t id = co_await call.services.meters.imports.open(*call.caller);
  co_return json_response(Json().set("id", id));
}

documents::lists::RecordRow read_draft_row(const Fields& row) {
  documents::lists::RecordRow record{sts::in_range(row.whole("row"), 1, INT32_MAX, "row"),
                                     sts::MeterPan::parse(row.text("drn")),
                                     sts::to_ea(row.whole("ea")),
                                     {sts::Sgc(row.whole("sgc")), sts::Krn(row.whole("krn"))},
                                     sts::Ti(row.whole("ti"))};
  if (row.has("tct")) record.tct = sts::Tct(row.whole("tct"));
  if (row.has("ken")) record.ken = sts::Ken(row.whole("ken"));
  if (row.has("doe")) record.doe = sts::DateOfExpiry::parse(row.text("doe"));
  return record;
}

Json clash_to_json(const db::RowClash& clash) {
  return Json::Object{{"row", clash.row}, {"cause", describe(clash)}};
}

Reply add_draft_rows(HttpCall& call) {
  std::vector<documents::lists::RecordRow> rows;
  for (const Fields& row : call.body.objects("rows")) rows.push_back(read_draft_row(row));
  const std::vector<db::RowClash> clashes =
      co_await call.services.meters.imports.add(*call.caller, draft_in_path(call), rows);
  co_return json_response(Json().set("clashes", Json::of(clashes, clash_to_json)));
}

std::string effect_to_csv(const db::RowEffect& row) {
  return base::csv_line({base::with_dashes(row.pan.drn()), row.effect, row.was, row.wanted});
}

Reply download_draft(HttpCall& call) {
  const Pages<db::RowEffect> pages =
      co_await call.services.meters.imports.rows(*call.caller, draft_in_path(call));
  co_return co_await csv_download("draft.csv", "meter,effect,was,wanted", pages, effect_to_csv);
}

Reply apply_draft(HttpCall& call) {
  const bool is_dry_run = call.body.flag_or("dryRun", false);
  return end_draft(call, draft_in_path(call), is_dry_run);
}

Reply discard_draft(HttpCall& call) {
  co_await call.services.meters.imports.discard(*call.caller, draft_in_path(call));
  co_return json_response(Json::Object());
}

}  // namespace

Handlers meter_import_handlers() {
  return {{"importMeters", import_list},        {"adoptMeters", adopt_meters},
          {"openMeterDraft", open_draft},       {"addMeterDraftRows", add_draft_rows},
          {"exportMeterDraft", download_draft}, {"applyMeterDraft", apply_draft},
          {"discardMeterDraft", discard_draft}};
}

}  // namespace server
