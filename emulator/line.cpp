#include "emulator/line.h"

#include "sts/module/frame.h"

namespace emulator {

void serve_frames(Line& line, const std::function<std::string(std::string_view frame)>& answer) {
  std::string frame;
  for (std::string bytes = line.read(); !bytes.empty(); bytes = line.read()) {
    for (const char c : bytes) {
      if ((c == '\n' || c == '\0') && frame.empty()) continue;  // a terminal's CR LF, or Telnet's CR NUL
      // What overflows is dropped, so that the frame fails its checksum.
      if (frame.size() < sts::kLargestFrameBytes || c == sts::kFrameEnd) frame += c;
      if (c != sts::kFrameEnd) continue;
      line.write(answer(frame));
      frame.clear();
    }
  }
}

}  // namespace emulator
