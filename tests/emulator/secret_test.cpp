#include "emulator/secret.h"

#include <array>

#include <fcntl.h>
#include <gmock/gmock.h>
#include <unistd.h>

#include "base/file.h"

namespace emulator {
namespace {

TEST(Secret, IsWipedWhenItIsErasedOrOutgrown) {
  constexpr std::size_t kAllocatorsOwnBytes = 32;  // it keeps its lists at the start of a free block
  std::array<std::uint8_t, 256 - kAllocatorsOwnBytes> seen{};
  // The kernel may read a freed block, which the language and the sanitizers forbid.
  const base::UniqueFd memory(::open("/proc/self/mem", O_RDONLY | O_CLOEXEC));
  for (const bool is_erased : {true, false}) {
    Secret key(256, 0xA5);
    const auto place = reinterpret_cast<off_t>(key.data() + kAllocatorsOwnBytes);
    ASSERT_EQ(::pread(memory.get(), seen.data(), seen.size(), place), std::ssize(seen));
    ASSERT_THAT(seen, testing::Each(0xA5));
    if (is_erased) {
      key = Secret();
    } else {
      key.reserve(4096);
    }
    ASSERT_EQ(::pread(memory.get(), seen.data(), seen.size(), place), std::ssize(seen));
    EXPECT_THAT(seen, testing::Each(0));
  }
}

}  // namespace
}  // namespace emulator
