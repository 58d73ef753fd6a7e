#include "base/line_writer.h"

#include <array>
#include <thread>

#include <gmock/gmock.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"

namespace base {
namespace {

TEST(LineWriter, DropsWholeLinesWhileNobodyReadsAndCountsThem) {
  constexpr std::size_t kLines = 10'000;
  const std::string line = std::string(99, 'x') + '\n';
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  const UniqueFd reading(ends[0]);
  UniqueFd writing(ends[1]);
  LineWriter writer(writing.get(), 100'000);

  std::size_t taken = 0;
  for (std::size_t i = 0; i < kLines; ++i) taken += writer.add(line) ? 1 : 0;
  EXPECT_FALSE(writer.flush(std::chrono::milliseconds(10)));
  EXPECT_LT(taken, kLines);
  EXPECT_EQ(writer.dropped(), kLines - taken);

  std::string heard;
  std::jthread reader([&] { heard = read_file("/dev/fd/" + std::to_string(reading.get())); });
  EXPECT_TRUE(writer.flush(std::chrono::seconds(30)));
  EXPECT_TRUE(writer.add("last\n"));
  EXPECT_TRUE(writer.flush(std::chrono::seconds(30)));
  writing = UniqueFd();
  reader.join();
  EXPECT_EQ(heard.size(), taken * line.size() + 5);
  EXPECT_EQ(replace_all(heard, line, ""), "last\n");
}

TEST(LineWriter, CountsLinesThatCannotBeWritten) {
  LineWriter writer(-1, 100);
  writer.add("one\n");
  writer.add("two\n");
  EXPECT_TRUE(writer.flush(std::chrono::seconds(30)));
  EXPECT_EQ(writer.dropped(), 2U);
}

}  // namespace
}  // namespace base
