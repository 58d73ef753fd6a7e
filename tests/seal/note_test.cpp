#include <gtest/gtest.h>

#include "base/text.h"
#include "seal/statement.h"
#include "seal/tree.h"
#include "seal/voucher.h"

namespace seal {
namespace {

TEST(Note, KeysComeBackFromTheirText) {
  const SigningKey key = SigningKey::generate("example.com/ledger");
  const std::string note = SigningKey::parse(key.secret_text() + "\r\n").sign("text\n");
  EXPECT_TRUE(VerifierKey::parse(key.verifier().text()).has_signed(note));
  EXPECT_FALSE(SigningKey::generate("example.com/ledger").verifier().has_signed(note));
  EXPECT_THROW(VerifierKey::parse(key.secret_text()), std::invalid_argument);
  EXPECT_THROW(SigningKey::parse(key.verifier().text()), std::invalid_argument);
  EXPECT_THROW(VerifierKey::parse("x" + key.verifier().text()), std::invalid_argument);
  for (const char* name : {"", "a b", "a+b", "a\nb"})
    EXPECT_THROW(SigningKey::generate(name), std::invalid_argument);
}

TEST(Note, NoChangedOrShortenedCheckpointIsSigned) {
  const SigningKey key = SigningKey::generate("log");
  const std::string note = Checkpoint::sign("log", 12, leaf_hash(""), key).note;
  EXPECT_EQ(Checkpoint::parse("\n" + note + "\n").note, note);
  EXPECT_TRUE(key.verifier().has_signed(note + "\xE2\x80\x94 witness AAAA\n"));
  for (std::size_t i = 0; i + 1 < note.size(); ++i) {
    std::string changed = note;
    changed[i] ^= 1;
    ASSERT_FALSE(key.verifier().has_signed(changed)) << i;
    ASSERT_FALSE(key.verifier().has_signed(note.substr(0, i))) << i;
  }
}

TEST(Note, ABadSignatureOfAKnownKeySpoilsAGoodOne) {
  const SigningKey key = SigningKey::generate("log");
  const SigningKey other = SigningKey::generate("next");
  const auto signature = [](const std::string& note) { return note.substr(note.rfind("\n\n") + 2); };
  const std::string note = key.sign("text\n");
  const std::vector<VerifierKey> both{key.verifier(), other.verifier()};
  EXPECT_TRUE(is_signed_by_any(note + signature(other.sign("text\n")), both));
  EXPECT_FALSE(is_signed_by_any(note + signature(other.sign("another\n")), both));
  EXPECT_FALSE(key.verifier().has_signed(note + signature(key.sign("another\n"))));
  EXPECT_TRUE(key.verifier().has_signed(note + signature(other.sign("another\n"))));
  EXPECT_TRUE(key.verifier().has_signed(note + signature(SigningKey::generate("log").sign("another\n"))));
}

TEST(Note, ACheckpointMayHaveExtensionLines) {
  const SigningKey key = SigningKey::generate("log");
  const std::string text = "log\n12\n" + to_base64(leaf_hash("")) + '\n';
  const Checkpoint extended = Checkpoint::parse(key.sign(text + "one extension\nanother\n"));
  EXPECT_EQ(extended.size, 12U);
  EXPECT_TRUE(key.verifier().has_signed(extended.note));
  EXPECT_THROW(Checkpoint::parse(key.sign(text + "\nafter an empty line\n")), std::invalid_argument);
}

TEST(Voucher, HoldsOnlyForItsKeyNodeAndMeter) {
  const Voucher voucher(SigningKey::generate("log"));
  const std::string id = voucher.sign("019cae6b-0000-7000-8000-0000000000ff", "node", "1");
  EXPECT_TRUE(voucher.has_signed(id, "node", "1"));
  EXPECT_FALSE(voucher.has_signed(id, "node", "2"));
  EXPECT_FALSE(voucher.has_signed(id, "other", "1"));
  EXPECT_FALSE(voucher.has_signed("1" + id.substr(1), "node", "1"));
  EXPECT_FALSE(Voucher(SigningKey::generate("log")).has_signed(id, "node", "1"));
}

TEST(Statement, IsNoCheckpointAndNoProgress) {
  const SigningKey key = SigningKey::generate("log");
  const std::string note = Statement{Restored{9, {}, "a disk failed"}, 4}.sign(key);
  EXPECT_EQ(std::get<Restored>(Statement::parse(note).what).reason, "a disk failed");
  EXPECT_THROW(Checkpoint::parse(note), std::invalid_argument);
  EXPECT_THROW(Progress::parse(note), std::invalid_argument);
  EXPECT_THROW(Statement::parse(base::replace_all(note, "lost-size 9", "lost-size 8")),
               std::invalid_argument);
}

TEST(Statement, ARestoreExcusesOnlyWhatItLost) {
  const Statement restore{Restored{9, leaf_hash("lost"), "why"}, 4};
  for (const std::uint64_t size : {5U, 9U}) EXPECT_TRUE(restore.excuses({"log", size}));
  for (const std::uint64_t size : {0U, 4U, 10U}) EXPECT_FALSE(restore.excuses({"log", size}));
  const Statement after_a_fork{restore.what, 20};
  EXPECT_TRUE(after_a_fork.excuses({"log", 9, leaf_hash("lost")}));
  EXPECT_FALSE(after_a_fork.excuses({"log", 9, leaf_hash("another")}));
}

TEST(RowId, SortsAsTheRowsDo) {
  std::optional<RowId> before;
  for (const char* text : {"-9223372036854775808", "-1", "0", "255", "256", "9223372036854775807"}) {
    const std::optional<RowId> id = parse_row_id(Kind::kAudit, text);
    EXPECT_LT(before, id);
    EXPECT_EQ(row_id_text(Kind::kAudit, id.value()), text);
    before = id;
  }
  EXPECT_EQ(id_after(Kind::kAudit, before.value()), before);
  const RowId id = parse_row_id(Kind::kRequest, "019cae6b-0000-7000-8000-0000000000ff").value();
  EXPECT_EQ(row_id_text(Kind::kRequest, id_after(Kind::kRequest, id)),
            "019cae6b-0000-7000-8000-000000000100");
}

TEST(Instant, ReadsWhatPostgresWrites) {
  EXPECT_EQ(instant_text(parse_instant("2026-03-02 12:00:00.5+00").value()), "2026-03-02 12:00:00.500000+00");
  EXPECT_EQ(instant_text(parse_instant("2026-03-02 12:00:00+00").value()), "2026-03-02 12:00:00.000000+00");
  for (const char* text : {"", "infinity", "0044-03-15 12:00:00+00 BC"})
    EXPECT_EQ(parse_instant(text), std::nullopt);
}

}  // namespace
}  // namespace seal
