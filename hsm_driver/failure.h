#pragma once

#include <stdexcept>
#include <string>

// The two ways in which a command to a module fails. Neither message holds a token.

namespace hsm {

/// The module said no, or its API cannot express the command. Nothing was made and nothing charged.
/// The message gives the status code and its name, such as "status 44 TID_OUT_OF_WINDOW".
class ModuleRefusal : public std::runtime_error {
 public:
  /// What the refusal is about, which decides what is worth trying next.
  enum class About {
    kRequest,    ///< every module would refuse it
    kKey,        ///< the register is empty, being loaded, or not as it was last read
    kAllowance,  ///< this module's licence, clock or limits; another module may do it
    kDevice,     ///< tampered with or broken; it will refuse everything
  };

  ModuleRefusal(About about, const std::string& message) : std::runtime_error(message), about_(about) {}

  About about() const { return about_; }

 private:
  About about_;
};

/// No usable reply came: the link is absent or cut, the time ran out, or the frame was damaged.
class LinkFailure : public std::runtime_error {
 public:
  enum class Delivery {
    kNotSent,  ///< the module never saw the command
    kUnknown,  ///< it may have been carried out, and charged
  };

  LinkFailure(Delivery delivery, const std::string& message)
      : std::runtime_error(message), delivery_(delivery) {}

  Delivery delivery() const { return delivery_; }

 private:
  Delivery delivery_;
};

/// A whole frame came, and it answers the command, but its fields make no sense. The link itself is sound.
class SenselessReply : public LinkFailure {
 public:
  explicit SenselessReply(const std::string& message) : LinkFailure(Delivery::kUnknown, message) {}
};

}  // namespace hsm
