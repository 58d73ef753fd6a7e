#pragma once

#include <memory>
#include <optional>

#include "server/http/handlers.h"
#include "server/pages.h"

namespace server {

/// Answers with a CSV file to download, which starts with these lines.
inline net::HttpResponse csv_download(std::string_view name, std::string_view lines) {
  // Without this mark a spreadsheet takes UTF-8 for its own code page.
  net::HttpResponse response{.body = "\xEF\xBB\xBF" + std::string(lines)};
  response.headers["content-type"] = "text/csv; charset=utf-8";
  response.headers["content-disposition"] = "attachment; filename=" + std::string(name);
  return response;
}

/// Turns a long list into lines of CSV, a page at a time.
template <class Item>
struct CsvPages {
  base::Task<std::string> next() {
    const std::vector<Item> page = co_await pages(last ? &*last : nullptr);
    std::string lines;
    for (const Item& item : page) lines += to_line(item);
    if (!page.empty()) last = page.back();
    co_return lines;
  }

  Pages<Item> pages;
  std::function<std::string(const Item&)> to_line;
  std::optional<Item> last;
};

/// Answers with a CSV file that is read from the database as it is sent.
template <class Item>
Reply csv_download(std::string_view name, std::string_view header, Pages<Item> pages,
                   std::type_identity_t<std::function<std::string(const Item&)>> to_line) {
  const auto file = std::make_shared<CsvPages<Item>>();
  file->pages = std::move(pages);
  file->to_line = std::move(to_line);
  const std::string first_page = co_await file->next();  // while a refusal can still be sent
  net::HttpResponse response = csv_download(name, fmt::format("{}\r\n{}", header, first_page));
  response.more = [file] { return file->next(); };
  co_return response;
}

}  // namespace server
