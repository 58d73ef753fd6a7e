#include "db/module_keys.h"

#include <ranges>

namespace db {

base::Task<std::map<std::string, RegisterCards>> ModuleKeyStore::find(
    const std::optional<std::string>& public_key_id) {
  const Rows rows = co_await database_.query(R"(
    SELECT public_key_id, held.number, held.cards
    FROM (SELECT * FROM module_keys WHERE $1::text IS NULL OR public_key_id = $1
          ORDER BY saved_at DESC LIMIT 32) recent,
         unnest(recent.registers, recent.cards) held (number, cards)
    WHERE held.number > 0)",
                                             public_key_id);
  std::map<std::string, RegisterCards> modules;
  for (const Row& row : rows.all())
    modules[row.text("public_key_id")][row.integer("number")] = row.text("cards");
  co_return modules;
}

base::Task<> ModuleKeyStore::save(const std::string& public_key_id, const RegisterCards& registers) {
  const Array numbers = Array::of(std::views::keys(registers));
  const Array cards = Array::of(std::views::values(registers));
  co_await database_.query(R"(
    INSERT INTO module_keys (public_key_id, registers, cards) VALUES ($1, $2, $3)
    ON CONFLICT (public_key_id) DO UPDATE SET registers = $2, cards = $3, saved_at = now())",
                           public_key_id, numbers, cards);
}

}  // namespace db
