#include <botan/block_cipher.h>
#include <gmock/gmock.h>
#include <openssl/hmac.h>
#include <rapidcheck.h>

#include "emulator/crypto/asymmetric.h"
#include "emulator/crypto/misty1.h"
#include "emulator/crypto/sta.h"
#include "emulator/crypto/symmetric.h"
#include "emulator/key_agreement.h"
#include "emulator/test_manufacturer.h"
#include "emulator/vending_key.h"
#include "sts/keyfile/record.h"
#include "tests/sts/key_agreement_example.h"

namespace emulator {
namespace {

using base::to_hex;
using sts::Ea;
using testing::HasSubstr, testing::ThrowsMessage;

Secret hex(std::string_view digits) { return secret_from_hex(digits).value(); }

std::uint64_t any_block() { return *rc::gen::resize(100, rc::gen::arbitrary<std::uint64_t>()); }

std::uint64_t botan_encrypt(const char* algorithm, const Secret& key, std::uint64_t block) {
  const auto cipher = Botan::BlockCipher::create_or_throw(algorithm);
  base::Bytes bytes = base::to_big_endian(block, 8);
  cipher->set_key(key.data(), key.size());
  cipher->encrypt(bytes.data());
  return base::from_big_endian(bytes);
}

TEST(Misty1, GivesTheAnswersOfRfc2994) {
  const Secret key = hex("00112233445566778899AABBCCDDEEFF");
  EXPECT_EQ(misty1_encrypt(key, 0x0123456789ABCDEF), 0x8B1DA5F56AB3D07C);
  EXPECT_EQ(misty1_decrypt(key, 0x04B68240B13BE95D), 0xFEDCBA9876543210);
}

TEST(Ciphers, AgreeWithBotan) {
  EXPECT_TRUE(rc::check([] {
    const std::uint64_t des_key = any_block();
    const std::uint64_t block = any_block();
    Secret key = to_secret(des_key, 8);
    RC_ASSERT(des_encrypt(des_key, block) == botan_encrypt("DES", key, block));
    RC_ASSERT(des_decrypt(des_key, botan_encrypt("DES", key, block)) == block);
    append(key, to_secret(any_block(), 8));
    RC_ASSERT(misty1_encrypt(key, block) == botan_encrypt("MISTY1", key, block));
    RC_ASSERT(misty1_decrypt(key, botan_encrypt("MISTY1", key, block)) == block);
    RC_ASSERT(Sta::samples().decrypt(des_key, Sta::samples().encrypt(des_key, block)) == block);
  }));
}

TEST(Hmac, AgreesWithOpenSslForKeysOfAnyLength) {
  for (const int size : {1, 20, 64, 65, 128, 129}) {
    const Secret key(size, 0xA5);
    Secret expected(48);
    HMAC(EVP_sha384(), key.data(), size, key.data(), key.size(), expected.data(), nullptr);
    EXPECT_EQ(hmac(Hash::kSha384, key, key), expected);
  }
}

TEST(Sta, GivesTheExampleOfFigure16) {
  EXPECT_EQ(Sta::samples().encrypt(0x0ABC12DEF3456789, 0x0B19EB230100C207), 0xC45ED1619406DF95);
}

TEST(Sta, TakesOtherTablesAndNamesWhatIsWrongWithThem) {
  std::string text =
      "# ours\nSubstitutionTable1: 1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,0\n"
      "substitutiontable2;3;2;1;0;4;5;6;7;8;9;10;11;12;13;14;15\nPermutationTable3\n";
  for (int bit = 0; bit < 64; ++bit) text += std::to_string((bit * 5 + 3) % 64) + "\n";
  const Sta sta = Sta::parse(text);
  EXPECT_FALSE(sta.is_sample());
  EXPECT_NE(sta.encrypt(1, 2), Sta::samples().encrypt(1, 2));
  EXPECT_EQ(sta.decrypt(1, sta.encrypt(1, 2)), 2);
  EXPECT_THAT([&] { Sta::parse(text + "7"); },
              ThrowsMessage<std::exception>(HasSubstr("PermutationTable3 has 65")));
  EXPECT_THAT([&] { Sta::parse("\nTable\n" + text); }, ThrowsMessage<std::exception>(HasSubstr("line 2")));
  EXPECT_THAT([] { Sta::parse(""); }, ThrowsMessage<std::exception>(HasSubstr("SubstitutionTable1 has 0")));
}

VendingKey example_key(sts::Dkga dkga, sts::KeyType type = sts::KeyType::kUnique) {
  return {{.id = {sts::Sgc(123456), sts::Krn(1)}, .type = type, .dkga = dkga},
          hex(dkga == sts::Dkga::k04 ? "ABABABABABABABAB949494949494949401234567" : "ABABABABABABABAB")};
}

TEST(DecoderKeys, MatchTheWorkedExamples) {
  const auto derived = [](sts::Dkga dkga, Ea ea) {
    return derive_decoder_key(example_key(dkga), {}, sts::Ti(1), ea);
  };
  EXPECT_EQ(to_hex(derived(sts::Dkga::k04, Ea::kMisty1)), "28FEDCB88B215690E98EEAAB989E1C45");
  EXPECT_EQ(to_hex(derived(sts::Dkga::k04, Ea::kSta)), "A131DC9B419474BA");
  EXPECT_EQ(to_hex(derived(sts::Dkga::k02, Ea::kSta)), "E653341F9D5BF36F");
  // DKGA01 has no published example. It is DES with the key and the block exchanged.
  EXPECT_EQ(base::from_big_endian(derived(sts::Dkga::k01, Ea::kSta)),
            botan_encrypt("DES", to_secret(0x0072700000000000 ^ 0x2123456011FFFFFF, 8), 0xABABABABABABABAB) ^
                0xABABABABABABABAB);
  EXPECT_THROW(derived(sts::Dkga::k02, Ea::kMisty1), std::invalid_argument);
}

TEST(DecoderKeys, OnlyACommonKeyIsTheSameInEveryMeter) {
  for (const sts::Dkga dkga : {sts::Dkga::k02, sts::Dkga::k04}) {
    for (const sts::KeyType type : {sts::KeyType::kUnique, sts::KeyType::kCommon}) {
      const auto derived = [&](const char* serial) {
        return derive_decoder_key(example_key(dkga, type), sts::MeterPan::from_serial(serial), sts::Ti(1),
                                  Ea::kSta);
      };
      EXPECT_EQ(derived("1234567890") == derived("010000000001"), type == sts::KeyType::kCommon);
    }
  }
}

TEST(CheckValues, MatchAnnexA) {
  EXPECT_EQ(check_value(hex("0123456789ABCDEF")), "D5D44F");
  EXPECT_EQ(check_value(hex("9BCE36CC873C91022268DA69A7115558")), "895C63");
}

Party example_party(std::string_view public_key, std::string_view private_key) {
  sts::PublicKey key = sts::PublicKey::parse(public_key);
  key.id.fingerprint.clear();
  return Party::make(key.id, hex(private_key), key.expires);
}

TEST(KeyAgreementExample, TheModulesSide) {
  const Party module = example_party(example::kModulePublicKey, example::kModulePrivateKey);
  const Agreement agreement =
      begin_agreement(module, sts::PublicKey::parse(example::kKmcPublicKey), "Prism-VSM-1", "STS6-001",
                      *base::parse_timestamp("20180125T150000Z"), hex(example::kEphemeralKey));
  EXPECT_EQ(agreement.request.text(), example::kRequest);
  EXPECT_EQ(agreement.response.text(), example::kResponse);
  EXPECT_EQ(to_hex(agreement.kek), example::kKek);
  EXPECT_EQ(unwrap_key(agreement.kek, sts::WrappedKey::parse(example::kFirstKey)),
            example_key(sts::Dkga::k02).value);
  EXPECT_EQ(unwrap_key(agreement.kek, sts::WrappedKey::parse(example::kSecondKey)),
            example_key(sts::Dkga::k04).value);
}

TEST(KeyAgreementExample, TheKmcsSide) {
  const Party kmc = example_party(example::kKmcPublicKey, example::kKmcPrivateKey);
  const sts::PublicKey module = sts::PublicKey::parse(example::kModulePublicKey);
  sts::LoadRequest request = sts::LoadRequest::parse(example::kRequest);
  EXPECT_EQ(kmc.public_key.text(), example::kKmcPublicKey);

  const Agreement agreement = answer_agreement(kmc, module, request).value();
  const auto wrapped = [&](int nonce, std::string_view record, sts::Dkga dkga) {
    return wrap_key(agreement.kek, base::to_big_endian(nonce, 12), sts::WrappedKey::parse(record).cards,
                    example_key(dkga).value)
        .text();
  };
  EXPECT_EQ(
      sts::to_file_of_records({agreement.response.text(), wrapped(1, example::kFirstKey, sts::Dkga::k02),
                               wrapped(2, example::kSecondKey, sts::Dkga::k04)}),
      example::key_load_file());

  request.firmware_id = "STS6-002";
  EXPECT_FALSE(answer_agreement(kmc, module, request));
  request.ephemeral_point.back() ^= 1;
  EXPECT_FALSE(is_on_curve(request.ephemeral_point));
  EXPECT_FALSE(answer_agreement(kmc, module, request));
}

TEST(KeyAgreementExample, TheCertificates) {
  const sts::PublicKey manufacturer = sts::PublicKey::parse(example::kManufacturerPublicKey);
  sts::PublicKey module = sts::PublicKey::parse(example::kModulePublicKey);
  EXPECT_TRUE(is_signed_by(manufacturer, manufacturer));
  EXPECT_TRUE(is_signed_by(module, manufacturer));
  EXPECT_FALSE(is_signed_by(module, test_manufacturer_key()));
  module.expires -= std::chrono::seconds(1);
  EXPECT_FALSE(is_signed_by(module, manufacturer));
}

TEST(Licences, ReadAsTheyWereSignedUnlessChanged) {
  const sts::LicenceTerms terms{"94001234", 0x56656F83, 100'000'000, base::new_year(2030),
                                base::new_year(2029)};
  const base::Bytes licence = sign_licence(terms);
  EXPECT_EQ(sts::read_licence(licence), terms);
  for (const std::size_t at : {0, 255, 256, 383}) {
    base::Bytes changed = licence;
    changed.at(at) ^= 1;
    EXPECT_EQ(sts::read_licence(changed), std::nullopt) << at;
  }
}

}  // namespace
}  // namespace emulator
