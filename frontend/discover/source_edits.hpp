/// Changes to the text of a source file and of its headers. No header is written to: one that has changes is
/// copied into the text, in the place of its `#include`.
#pragma once

#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Preprocessor.h>

#include <map>
#include <set>

namespace slope::frontend {

class SourceEdits {
 public:
  /// Watches the preprocessor, and so must be made before the file is read.
  explicit SourceEdits(clang::Preprocessor& preprocessor);
  SourceEdits(const SourceEdits&) = delete;

  /// The characters of a range of tokens. Invalid where they cannot be changed, as within a macro or a system
  /// header.
  clang::CharSourceRange editable(clang::SourceRange tokens) const;
  /// `where` is an end of an editable range. The words must not end a line.
  void insert(clang::SourceLocation where, const std::string& words);

  /// The main file with all changes, in which `#line` keeps every line's number.
  std::string text() const;

 private:
  struct Edit {
    unsigned offset, length;
    std::string replacement;
  };

  struct Inclusion {
    clang::SourceLocation hash, end;
    const clang::FileEntry* file;
    /// Invalid when a guard or `#pragma once` has skipped it.
    clang::FileID entered = {};
  };

  class Watcher;

  bool add_with_includers(clang::FileID file, std::set<const clang::FileEntry*>& copied) const;
  void make_movable(clang::FileID file, std::vector<Edit>& edits) const;
  std::string text_of(clang::FileID file) const;

  const clang::SourceManager& files_;
  const clang::LangOptions& language_;
  std::vector<Inclusion> inclusions_;
  std::map<clang::FileID, std::vector<Edit>> edits_;
  /// The headers whose text is copied in.
  std::set<const clang::FileEntry*> copied_;
};

}  // namespace slope::frontend
