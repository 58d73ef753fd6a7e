#pragma once

#include <cstddef>
#include <memory>

namespace base {

/// Adds one to a count for as long as it lives. It can be moved. The count must outlive it.
class Counted {
 public:
  explicit Counted(std::size_t& count) : count_(&++count) {}

 private:
  struct Lower {
    void operator()(std::size_t* count) const { --*count; }
  };

  std::unique_ptr<std::size_t, Lower> count_;
};

}  // namespace base
