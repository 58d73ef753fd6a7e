#include "documents/mail/key_files.h"

#include <functional>

#include <gmock/gmock.h>
#include <rapidcheck.h>

#include "base/text.h"
#include "documents/mail/search.h"
#include "sts/keyfile/licence.h"
#include "sts/refusal.h"
#include "tests/sts/key_agreement_example.h"

namespace sts {
namespace {

using namespace documents;
using testing::HasSubstr;
using Owner = PublicKeyId::Owner;

std::string refusal_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Refusal& refusal) {
    EXPECT_EQ(refusal.fault(), Fault::kParamRange);
    return refusal.what();
  }
  return "not refused";
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

/// Breaks lines at a width, dropping the spaces at each break as mail programs do.
std::string wrapped(std::string_view text, std::size_t width) {
  std::string result;
  for (const std::string_view line : base::split(text, '\n')) {
    for (std::size_t at = 0; at < line.size(); at += width)
      result.append(base::trim(line.substr(at, width))) += '\n';
  }
  return result;
}

std::string utf16(std::string_view text) {
  std::string wide = "\xFF\xFE";
  for (const char c : text) wide.append({c, '\0'});
  return wide;
}

std::vector<std::string> as_mailed(const std::string& text) {
  const std::string quoted =
      "On Monday you wrote:\n> > " + replaced(wrapped(text, 60), "\n", "\n> > ") + "\nThanks";
  return {text,
          text + "\n",
          "\xEF\xBB\xBF" + text,
          replaced(text, "\n", "\r\n"),
          replaced(text, "\n", "\n\n  "),
          utf16(text),
          quoted,
          utf16(replaced(quoted, "\n", "\r\n")),
          replaced(quoted, " ", "\xC2\xA0"),
          text + "\n\n" + quoted,
          "Here it is; start soon, and send word.\n\n" + text + "\n-- \nDesk #4 | Floor 2\n"};
}

TEST(KeyRecords, TheExampleReadsAndWritesBackTheSame) {
  for (const auto record :
       {example::kKmcPublicKey, example::kModulePublicKey, example::kManufacturerPublicKey}) {
    EXPECT_EQ(PublicKey::parse(record).text(), record);
  }
  EXPECT_EQ(LoadRequest::parse(example::kRequest).text(), example::kRequest);
  EXPECT_EQ(WrappedKey::parse(example::kSecondKey).text(), example::kSecondKey);
  EXPECT_EQ(base::to_iso(PublicKey::parse(example::kKmcPublicKey).expires), "2021-01-10T12:00:00Z");
}

TEST(KeyRecords, AKeyMustMatchItsFingerprint) {
  PublicKey key = PublicKey::parse(example::kKmcPublicKey);
  key.point.back() ^= 1;
  EXPECT_THAT(refusal_of([&] { PublicKey::parse(key.text()); }), HasSubstr("fingerprint"));
}

TEST(KeyLoadFile, SaysWhoItIsForAndWhatItHolds) {
  const KeyLoadFile file = find_key_load_file(example::key_load_file());
  EXPECT_EQ(file.response.module.name, "06000001");
  EXPECT_EQ(file.response.kmc.name, "TEST1");
  EXPECT_EQ(base::to_timestamp(file.response.stamp), "20180125T150000Z");
  ASSERT_EQ(file.keys.size(), 2);
  EXPECT_EQ(file.keys[0].record, example::kFirstKey);
  EXPECT_EQ(to_string(file.keys[1].attributes.id), "123457/4");
  EXPECT_EQ(file.keys[1].attributes.units_left, 1'000'000);
}

TEST(KeyLoadFile, SurvivesEMail) {
  const std::string clean = example::key_load_file();
  for (const std::string& mail : as_mailed(clean)) EXPECT_EQ(find_key_load_file(mail).text(), clean) << mail;
  for (std::size_t width = 12; width < 300; ++width) {
    EXPECT_EQ(find_key_load_file(wrapped(clean, width)).text(), clean) << width;
    EXPECT_EQ(find_key_load_file(replaced(wrapped(clean, width), "\n", "=\r\n")).text(), clean) << width;
  }
}

TEST(KeyLoadFile, DamageIsRefusedByName) {
  const std::string clean = example::key_load_file();
  const std::string response(example::kResponse);
  const std::string first(example::kFirstKey);
  const auto with_cards = [&](std::string_view from, std::string_view to) {
    WrappedKey key = WrappedKey::parse(first);
    key.cards = replaced(key.cards, from, to);
    return to_file_of_records({response, first, key.text()});
  };
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "no VKLOAD.RESP.1 record"},
      {std::string(example::kRequest), "no VKLOAD.RESP.1 record"},
      {clean.substr(0, 100), "cut short"},
      {clean.substr(0, clean.find('#')), "cut short or damaged after record 3"},
      {clean.substr(0, clean.size() - 1), "checksum"},
      {replaced(clean, first + "\n", ""), "checksum"},
      {replaced(clean, "ULM1", "ULM9"), "Record 3 of the file: The KEY.1 record is damaged"},
      {clean + "\n" + to_file_of_records({response}), "two different"},
      {with_cards("KRN1", "KRN1"), "123456/1 comes twice"},
      {with_cards("KRN1", "KRN2"), "nonce comes twice"},
      {utf16(clean) + "x", "UTF-16"},
      {std::string(kLargestMailBytes + 1, ' '), "limit"},
  };
  for (const auto& each : cases)
    EXPECT_THAT(refusal_of([&] { find_key_load_file(each.first); }), HasSubstr(each.second));
}

TEST(KeyLoadFile, SkipsAKeyThatWeCannotUseByName) {
  const std::vector<std::array<std::string, 4>> cases{
      {"DKG02", "DKG03", "key 123456/1", "DKG cannot be"},
      {"KTC2", "KTC0", "key 123456/1", "KTC"},
      {"KEN255;", "", "key 123456/1", "KEN is missing"},
      {"DKG02", "DKG04", "key 123456/1", "160 bits"},
      {"KEN", "KCV123456;KEN", "key 123456/1", "only a module sets"},
      {"SGC0000", "SGC1000", "record 2", "SGC"},
  };
  for (const auto& [from, to, name, words] : cases) {
    WrappedKey key = WrappedKey::parse(example::kFirstKey);
    key.cards = replaced(key.cards, from, to);
    const std::string text =
        to_file_of_records({std::string(example::kResponse), key.text(), std::string(example::kSecondKey)});
    const KeyLoadFile file = find_key_load_file(text);
    ASSERT_EQ(file.skipped.size(), 1);
    EXPECT_EQ(file.skipped[0].name(), name);
    EXPECT_THAT(file.skipped[0].reason, HasSubstr(words));
    EXPECT_EQ(file.keys.at(0).record, example::kSecondKey);
    EXPECT_EQ(file.text(), text);
  }
}

TEST(KeyLoadFile, MayHaveCommentsAndBlankLinesWhetherOrNotItsChecksumCoversThem) {
  const std::string clean = example::key_load_file();
  const std::string response(example::kResponse);
  const std::string first(example::kFirstKey);
  const std::string second(example::kSecondKey);
  for (const std::vector<std::string>& lines : std::vector<std::vector<std::string>>{
           {"# Keys for 06000001 ", response, first, second},
           {"", "#", "", response, "", "", first, second, ""},
           {response, "# two keys", "", "#" + std::string(40, 'A'), first, "#" + first, second, "# end ="},
           {"# in answer to " + response, response, first, "#\xC3\xA9", second}}) {
    const std::string covered = to_file_of_records(lines);
    const std::string added_later = covered.substr(0, covered.rfind('#')) + clean.substr(clean.find('#'));
    for (const std::string& text :
         {covered, added_later, replaced(covered, "\n", "\r\n"),
          "Hello,\n\n# not covered\n" + covered + "\n\n# Bye", "> " + replaced(covered, "\n", "\n> ")}) {
      EXPECT_EQ(find_key_load_file(text).text(), clean) << text;
    }
    EXPECT_THAT(refusal_of([&] { find_key_load_file(replaced(covered, "\n" + second, "")); }),
                HasSubstr("checksum"));
  }
}

TEST(KeyLoadFile, NoChangedByteGivesAnotherFile) {
  const std::string clean = example::key_load_file();
  EXPECT_TRUE(rc::check([&](char byte) {
    std::string changed = clean;
    changed[*rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, clean.size()))] = byte;
    std::string found = clean;
    refusal_of([&] { found = find_key_load_file(changed).text(); });
    RC_ASSERT(found == clean);
  }));
}

TEST(SingleRecords, SurviveEMail) {
  for (const std::string& mail : as_mailed(to_email_form(example::kRequest))) {
    EXPECT_EQ(find_load_request(mail).text(), example::kRequest);
  }
  const std::string both =
      to_email_form(example::kKmcPublicKey) + to_file_of_records({std::string(example::kModulePublicKey)});
  for (const std::string& mail : as_mailed(both)) {
    EXPECT_EQ(find_public_key(mail, Owner::kKmc).text(), example::kKmcPublicKey);
    EXPECT_EQ(find_public_key(mail, Owner::kModule).text(), example::kModulePublicKey);
  }
  EXPECT_THAT(refusal_of([] { find_public_key(example::kModulePublicKey, Owner::kKmc); }),
              HasSubstr("no public key of a KMC"));
}

TEST(LicenceText, SurvivesEMail) {
  const base::Bytes licence(kShortestLicenceBytes, 0xC5);
  for (const std::string& mail : as_mailed(to_licence_text(licence)))
    EXPECT_EQ(find_licence(mail), licence) << mail;
  EXPECT_EQ(find_licence("== begin ==\n" + base::to_lower(base::in_groups_of_four(base::to_hex(licence))) +
                         "\n== end =="),
            licence);
  EXPECT_EQ(read_licence(licence), std::nullopt);
}

TEST(LicenceText, DamageIsRefusedByName) {
  const std::string clean = to_licence_text(base::Bytes(kShortestLicenceBytes, 0xC5));
  const std::vector<std::pair<std::string, std::string>> cases{
      {"START\nEND", "no licence"},
      {clean.substr(0, 300), "cut short"},
      {std::string(clean).replace(100, 1, "Z"), "line 3"},
      {std::string(clean).erase(100, 1), "767 hex digits"},
      {clean + replaced(clean, "C5", "C6"), "2 different licences"},
  };
  for (const auto& each : cases)
    EXPECT_THAT(refusal_of([&] { find_licence(each.first); }), HasSubstr(each.second));
}

}  // namespace
}  // namespace sts
