// What people paste, and what clients send as text.

#include <fmt/core.h>
#include <sys/mman.h>

#include "base/file.h"
#include "base/json.h"
#include "base/text.h"
#include "documents/lists/amounts.h"
#include "documents/lists/meter_row.h"
#include "documents/lists/sale_row.h"
#include "documents/mail/key_files.h"
#include "documents/pasted_text.h"
#include "documents/workbook/number_format.h"
#include "emulator/test_manufacturer.h"
#include "hsm_driver/link/address.h"
#include "seal/proof.h"
#include "seal/statement.h"
#include "sts/crc.h"
#include "sts/keyfile/record.h"
#include "sts/meter.h"
#include "sts/token.h"
#include "tests/fuzz/target.h"
#include "tests/sts/key_agreement_example.h"

namespace fuzz {
namespace {

constexpr std::size_t kCrcDigits = 4;

template <class Record>
void read_record(const std::string& text) {
  may_refuse([&] {
    const Record record = Record::parse(text);
    expect(Record::parse(record.text()).text() == record.text(), "a record survives being written");
    if constexpr (requires { record.attributes(); }) record.attributes();
  });
}

/// The input lacks its CRC, which a mutation would only break.
void key_record(std::string_view input) {
  const std::string text = fmt::format("{}{:04X}", input, sts::crc16_modbus(base::as_bytes(input)));
  read_record<sts::PublicKeyId>(text);
  read_record<sts::PublicKey>(text);
  read_record<sts::LoadRequest>(text);
  read_record<sts::LoadResponse>(text);
  read_record<sts::WrappedKey>(text);
}

Inputs key_record_seeds() {
  Inputs seeds{
      std::string(example::kKmcPublicKey), std::string(example::kManufacturerPublicKey),
      std::string(example::kRequest),      std::string(example::kResponse),
      std::string(example::kFirstKey),     sts::PublicKey::parse(example::kModulePublicKey).id.text()};
  for (std::string& seed : seeds) seed.resize(seed.size() - kCrcDigits);
  return seeds;
}

void key_file(std::string_view mail) {
  may_refuse([&] {
    const std::string clean = documents::find_key_load_file(mail).text();
    expect(documents::find_key_load_file(clean).text() == clean, "a key load file survives being written");
  });
  may_refuse([&] { documents::find_public_key(mail, sts::PublicKeyId::Owner::kKmc); });
  may_refuse([&] { documents::find_load_request(mail); });
}

Inputs key_file_seeds() {
  return {example::key_load_file(),
          "> Dear all,\r\n> " + sts::in_short_lines(example::key_load_file()),
          sts::to_email_form(example::kRequest),
          "\xEF\xBB\xBF" + sts::to_email_form(example::kKmcPublicKey),
          std::string("\xFF\xFEK\0E\0Y\0", 8),
          "Content-Type: multipart/alternative; boundary=b\n\n--b\nContent-Transfer-Encoding: "
          "base64\n\nUEsFBg==\n"
          "--b\nContent-Type: text/html\n\n<p>&amp;<br>" +
              example::key_load_file() + "</p>\n--b--\n"};
}

void licence(std::string_view input) {
  sts::read_licence(base::as_bytes(input));
  may_refuse([&] {
    const base::Bytes found = documents::find_licence(input);
    expect(documents::find_licence(sts::to_licence_text(found)) == found, "a licence survives being written");
    sts::read_licence(found);
  });
}

Inputs licence_seeds() {
  const base::Bytes signed_terms = emulator::sign_licence({"12345678", 1, 100, {}, base::utc_now()});
  return {sts::to_licence_text(signed_terms), std::string(signed_terms.begin(), signed_terms.end())};
}

void meter_text(std::string_view input) {
  may_refuse([&] {
    const sts::Meter meter = sts::parse_meter_record(input, {});
    expect(sts::parse_meter_record(to_id_record(meter), {}) == meter, "an IDRecord survives being written");
    expect(sts::parse_meter_record(to_record2(meter), {}) == meter, "a Record2 survives being written");
  });
  may_refuse([&] { sts::MeterPan::parse(input); });
  may_refuse([&] { sts::Token::parse(input); });
}

Inputs meter_text_seeds() {
  const sts::Meter meter{.pan = sts::MeterPan::parse("00000000000")};
  return {to_id_record(meter), to_record2(meter), "00000000000", "59386323472137426967"};
}

void read_list(documents::lists::Intent::Task task, std::string_view input) {
  const base::UniqueFd file(memfd_create("list", 0));
  base::write_all(file, input, "list");
  try {
    const documents::lists::Intent intent{task, {1, 1, 1, 11}};
    documents::lists::Sheet sheet(fmt::format("/proc/self/fd/{}", file.get()), {}, intent);
    while (sheet.next()) {
      for (const documents::Cell& cell : sheet.row().cells)
        expect(base::is_utf8(cell.text), "cells are UTF-8");
      if (!sheet.reason_to_skip().empty()) continue;
      read_meter(sheet);
      read_credit(sheet);
      if (task == documents::lists::Intent::Task::kHistory)
        read_sale_row(sheet, documents::lists::DateOrder::kDayFirst);
    }
  } catch (const std::runtime_error& error) {
    const std::string message = base::replace_all(error.what(), "\n- ", " ");
    expect(base::is_utf8(message) && message.find_first_of("\n\x1B") == std::string::npos,
           "a refusal, or each question in it, is one line");
  }
}

void number_format(std::string_view input) {
  const std::size_t cut = std::min(input.find('|'), input.size());
  const documents::Cell cell = documents::NumberFormat(input.substr(std::min(cut + 1, input.size())))
                                   .show(input.substr(0, cut), false);
  expect(cell.text.size() < 3 * input.size() + 32, "a number is shown briefly");
}

void pasted_text(std::string_view input) {
  may_refuse([&] {
    for (const std::string& digits : documents::read_pasted_text(input, "text").tokens)
      expect(base::is_digits(digits) && digits.size() >= 18 && digits.size() <= 22,
             "a token has about 20 digits");
  });
}

void seal_text(std::string_view input) {
  const auto may_reject = [&](auto parse) {
    try {
      parse(input);
    } catch (const std::invalid_argument&) {
      return;
    }
  };
  may_reject(seal::VerifierKey::parse);
  may_reject(seal::SigningKey::parse);
  may_reject(seal::Checkpoint::parse);
  may_reject(seal::Statement::parse);
  may_reject([](std::string_view text) { seal::Proof::parse(text).holds(); });
  const seal::Entry entry(seal::Kind::kRequest, input);
  expect(base::is_printable_ascii(entry.summary()), "an entry's summary is printable");
  expect(entry.is_misdated() || entry.id().has_value(), "an entry without an id is misdated");
}

Inputs seal_text_seeds() {
  const seal::SigningKey key = seal::SigningKey::generate("log");
  const std::string entry =
      "request/1\t019cae6b-0000-7000-8000-0000000000ff\t2026-03-02 12:00:00.5+00\t\\N\n";
  const seal::Proof proof{entry, 1, {seal::Hash{}}, seal::Checkpoint::sign("log", 2, {}, key)};
  return {key.secret_text(),     key.verifier().text(),  entry,
          proof.checkpoint.note, proof.to_json().dump(), seal::Statement{seal::Pruned{}}.sign(key)};
}

void json(std::string_view input) {
  std::string written;
  try {
    written = base::Json::parse(input).dump();
  } catch (const std::invalid_argument&) {
    return;
  }
  expect(base::is_utf8(written), "JSON is written as UTF-8");
  base::Json::parse(written);
}

}  // namespace

std::vector<Target> text_targets() {
  return {
      {"sale_list",
       [](std::string_view input) { read_list(documents::lists::Intent::Task::kHistory, input); },
       [] {
         return Inputs{
             "meter,token,tid,date,time,to_ti,kct\n00000000000,5938 6323 4721 3742 6967,5,3/4/2026,1:05:07.5 "
             "PM,2,"
             "59386323472137426967 59386323472137426967\n",
             "meter,at\n00000000000,2026-03-02T10:00+03:00\n"};
       }},
      {"meter_list",
       [](std::string_view input) { read_list(documents::lists::Intent::Task::kCredit, input); },
       [] {
         return Inputs{
             "Title\nMSNO;Tariff;kWh;Notes\n00000000000;7;\"1,5\";a\nTotal;;1\n", "00000000000\n",
             "Water\n,New,\npan,TI,Units (L),Service,Status,at\n#00000000000,2,5 kL,Gas,Blocked,STA\n"};
       }},
      {"number_format", number_format, [] { return Inputs{"12.5|[Red]\"0\"0\\-0.0;0", "45000.5|yyyy"}; }},
      {"pasted_text", pasted_text,
       [] { return Inputs{"Mtr 0123 4567 897 Token: 5938-6323-4721-3742-6967 1,000.5 kWh 2026-12-31 ٥٩"}; }},
      {"key_record", key_record, key_record_seeds},
      {"key_cards", [](std::string_view input) { may_refuse([&] { to_cards(sts::parse_cards(input)); }); },
       [] { return Inputs{sts::WrappedKey::parse(example::kSecondKey).cards}; }},
      {"key_file", key_file, key_file_seeds},
      {"licence", licence, licence_seeds},
      {"meter_text", meter_text, meter_text_seeds},
      {"seal_text", seal_text, seal_text_seeds},
      {"json", json, [] { return Inputs{R"({"a": [1, -2.5e3, true, null], "b": {"c": "\u00e9\n"}})"}; }},
      {"link_address", [](std::string_view input) { may_refuse([&] { hsm::LinkAddress::parse(input); }); },
       [] { return Inputs{"serial:/dev/ttyUSB0?baud=9600&api=sts04a", "edp://[::1]:5100?timeout_ms=50"}; }},
  };
}

}  // namespace fuzz
