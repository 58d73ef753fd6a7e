#include "server/accounts/sessions.h"

#include "base/crypto.h"
#include "base/text.h"
#include "server/accounts/user_admin.h"
#include "sts/refusal.h"

namespace server {
namespace {

using namespace std::chrono_literals;
using sts::Fault;
using sts::Refusal;

constexpr auto kLongestMemory = 1s;
constexpr std::size_t kAccessTokenBytes = 32;

std::string digest_of(const std::string& access_token) {
  return base::to_hex(base::sha256(base::as_bytes(access_token)));
}

Refusal wrong_password() { return {Fault::kSignInAuthentication, "The username or the password is wrong."}; }

}  // namespace

Sessions::Sessions(db::UserStore& store, PasswordHasher& hasher, AccessLog& access,
                   std::chrono::seconds most_skew)
    : store_(store),
      hasher_(hasher),
      access_(access),
      most_skew_(most_skew),
      lookups_([this](auto& batch) { return look_up(batch); }),
      new_tokens_([this](auto& batch) { return store_.add_tokens(batch); }),
      secret_(random_password()) {}

base::Task<std::string> Sessions::sign_in(const Credentials& credentials, std::chrono::seconds life) {
  if (!is_user_name(credentials.username) || credentials.password.size() > kLongestPasswordBytes) {
    access_.note_failure(nullptr, credentials.address, "an impossible name or password");
    throw wrong_password();
  }
  const std::shared_ptr<Recent> memory = recent();
  const Caller user = co_await check_password(credentials);
  if (user->disabled || user->roles.empty()) {
    access_.note_failure(user.get(), credentials.address, user->disabled ? "disabled" : "no role");
    throw Refusal(Fault::kSignInPermission, "User {} {}. Ask an administrator.", base::quote(user->name),
                  user->disabled ? "is disabled" : "has no role");
  }
  const std::string access_token = base::to_hex(base::random_bytes(kAccessTokenBytes));
  db::AccessToken stored{digest_of(access_token), user->id, user->epoch, life};
  const Session session{stored.sha256, user, base::after(life)};
  co_await new_tokens_.add(stored);
  co_await access_.note_sign_in(*user, credentials.address);
  memory->sessions.emplace(stored.sha256, session);
  co_return access_token;
}

base::Task<Caller> Sessions::authenticate(const std::string& access_token) {
  Session session;
  if (access_token.size() == 2 * kAccessTokenBytes) {
    session.sha256 = digest_of(access_token);
    const std::shared_ptr<Recent> memory = recent();
    if (const auto known = memory->sessions.find(session.sha256); known != memory->sessions.end()) {
      session = known->second;
    } else {
      co_await lookups_.add(session);
      if (session.caller && !session.is_database_ahead) memory->sessions.emplace(session.sha256, session);
    }
  }
  if (session.caller && base::Clock::now() < session.expires) co_return session.caller;
  if (session.is_database_ahead) {
    throw Refusal(Fault::kService,
                  "This node cannot check accessToken, because its clock is behind the database's. Try again "
                  "soon, or on another node.");
  }
  throw Refusal(Fault::kAccessToken, "accessToken is wrong or has expired. Sign in again.");
}

base::Task<> Sessions::sign_out(const std::string& access_token) {
  co_await store_.remove_token(digest_of(access_token));
  forget();
}

void Sessions::forget() { recent_.reset(); }

std::shared_ptr<Sessions::Recent> Sessions::recent() {
  if (!recent_ || base::Clock::now() > recent_->since + kLongestMemory) recent_ = std::make_shared<Recent>();
  return recent_;
}

base::Task<Caller> Sessions::find_user(const std::string& name) {
  const std::shared_ptr<Recent> memory = recent();
  if (const auto known = memory->users.find(name); known != memory->users.end()) co_return known->second;
  std::optional<db::User> user = co_await store_.find(name);
  if (!user) co_return nullptr;
  co_return memory->users[name] = std::make_shared<const db::User>(std::move(*user));
}

base::Task<> Sessions::look_up(std::vector<Session*>& batch) {
  std::set<std::string> digests;
  for (const Session* session : batch) digests.insert(session->sha256);
  const base::Deadline asked_at = base::Clock::now();
  const auto found = co_await store_.find_tokens(digests);
  for (const auto& [token, user] : found) {
    const Session held{token.sha256, std::make_shared<const db::User>(user), asked_at + token.life,
                       token.read_at > base::utc_now() + most_skew_};
    for (Session* session : batch) {
      if (session->sha256 == token.sha256) *session = held;
    }
  }
}

base::Task<Caller> Sessions::check_password(const Credentials& credentials) {
  const auto refuse_if_throttled = [&] {
    const std::chrono::seconds wait =
        throttle_.wait(credentials.username, credentials.address, base::Clock::now());
    if (wait == 0s) return;
    access_.note_failure(nullptr, credentials.address, "too many failures");
    throw Refusal(Fault::kSignInAuthentication,
                  "Too many sign-ins have failed from your address. Try again in {} s.", wait.count());
  };
  refuse_if_throttled();
  const Caller user = co_await find_user(credentials.username);

  // When many clients start at once, the first one's hash serves for the rest.
  const std::string turn = credentials.address + ' ' + credentials.username;
  while (signing_in_.contains(turn)) co_await sign_in_ended_.wait();
  refuse_if_throttled();
  signing_in_.insert(turn);
  base::Expected<bool> ended = co_await base::catching(matches(user, credentials));
  signing_in_.erase(turn);
  sign_in_ended_.notify_all();
  if (ended.take()) co_return user;
  access_.note_failure(user.get(), credentials.address, user ? "wrong password" : "no such user");
  throw wrong_password();
}

base::Task<bool> Sessions::matches(const Caller& user, const Credentials& credentials) {
  const std::string hash = user ? user->password_hash : "";
  const base::Bytes digest = base::sha384(base::as_bytes(secret_ + hash + '\n' + credentials.password));
  throttle_.count_attempt(credentials.username, credentials.address, base::Clock::now());
  if (!user || !base::equal_in_constant_time(good_passwords_[user->id], digest)) {
    try {
      const bool is_right = co_await hasher_.matches(hash, credentials.password);
      if (!is_right) co_return false;
    } catch (const std::exception&) {
      throttle_.take_back(credentials.username, credentials.address);
      throw;
    }
    good_passwords_[user->id] = digest;
  }
  throttle_.count_success(credentials.username, credentials.address);
  co_return true;
}

}  // namespace server
