/* Atomic replacement of files. Each test works in a directory of its own. */
#include "base/file.h"
#include "suite.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static char directory[] = "/tmp/thetacfd-file-XXXXXX";

static void enter_directory(void)
{
    memset(strrchr(directory, '-') + 1, 'X', 6);
    ck_assert_ptr_nonnull(mkdtemp(directory));
    ck_assert_int_eq(chdir(directory), 0);
}

/* Fails if a temporary file is left. */
static void remove_directory(void)
{
    remove("file");
    remove("other");
    ck_assert_int_eq(rmdir(directory), 0);
}

static theta_status write_text(const char *path, const char *text)
{
    Draft draft;
    theta_status status = draft_open(&draft, path);
    if (status != THETA_OK)
        return status;
    fputs(text, draft.stream);
    return draft_commit(&draft);
}

static void assert_contents(const char *path, const char *text)
{
    unsigned char *data = NULL;
    size_t size = 0;
    ck_assert_int_eq(file_read(path, &data, &size), THETA_OK);
    ck_assert_uint_eq(size, strlen(text));
    ck_assert_mem_eq(data, text, size);
    free(data);
}

static void assert_io_error(theta_status status, const char *cause)
{
    ck_assert_int_eq(status, THETA_IO_ERROR);
    ck_assert_msg(strstr(theta_message(), cause), "'%s' lacks '%s'", theta_message(), cause);
}

static unsigned mode_of(const char *path)
{
    struct stat info;
    ck_assert_int_eq(stat(path, &info), 0);
    return info.st_mode & 0777;
}

START_TEST(a_file_changes_only_when_its_draft_is_published)
{
    ck_assert_int_eq(write_text("file", "old"), THETA_OK);
    Draft abandoned;
    ck_assert_int_eq(draft_open(&abandoned, "file"), THETA_OK);
    fputs("never", abandoned.stream);
    ck_assert_int_eq(draft_finish(&abandoned), THETA_OK);
    assert_contents("file", "old");
    ck_assert_int_eq(write_text("./file", "new"), THETA_OK);
    draft_discard(&abandoned);
    assert_contents("file", "new");
}
END_TEST

START_TEST(a_new_file_obeys_the_umask_and_an_old_one_keeps_its_mode)
{
    umask(027);
    ck_assert_int_eq(write_text("file", ""), THETA_OK);
    ck_assert_uint_eq(mode_of("file"), 0640);
    ck_assert_int_eq(chmod("file", 0664), 0);
    ck_assert_int_eq(write_text("file", "new"), THETA_OK);
    ck_assert_uint_eq(mode_of("file"), 0664);
}
END_TEST

START_TEST(a_symbolic_link_is_written_through)
{
    ck_assert_int_eq(write_text("file", "old"), THETA_OK);
    ck_assert_int_eq(symlink("file", "other"), 0);
    ck_assert_int_eq(write_text("other", "new"), THETA_OK);
    assert_contents("file", "new");
}
END_TEST

START_TEST(a_chain_of_links_to_a_missing_file_stays_and_gets_its_file)
{
    struct stat info;
    ck_assert_int_eq(mkdir("inner", 0700), 0);
    ck_assert_int_eq(symlink("inner/link", "other") | symlink("../file", "inner/link"), 0);
    ck_assert_int_eq(write_text("other", "new"), THETA_OK);
    assert_contents("file", "new");
    ck_assert(lstat("other", &info) == 0 && S_ISLNK(info.st_mode));
    ck_assert_int_eq(remove("inner/link") | symlink("../other", "inner/link"), 0);
    assert_io_error(write_text("other", ""), "symbolic link");
    ck_assert_int_eq(remove("inner/link") | rmdir("inner"), 0);
}
END_TEST

/* A group that this process may give to a file, and if there is a choice not its own. */
static gid_t other_group(void)
{
    gid_t groups[256], group = getegid() + (geteuid() == 0);
    for (int k = getgroups(256, groups) - 1; k >= 0; k--)
        group = groups[k] != getegid() ? groups[k] : group;
    return group;
}

START_TEST(an_old_file_keeps_its_group)
{
    struct stat info;
    ck_assert_int_eq(write_text("file", "old"), THETA_OK);
    ck_assert_int_eq(chown("file", (uid_t)-1, other_group()) | chmod("file", 0660), 0);
    ck_assert_int_eq(write_text("file", "new"), THETA_OK);
    ck_assert_int_eq(stat("file", &info), 0);
    ck_assert_uint_eq(info.st_gid, other_group());
    ck_assert_uint_eq(mode_of("file"), 0660);
}
END_TEST

START_TEST(a_write_that_runs_out_of_room_keeps_the_earlier_file)
{
    static char long_text[1 << 18];
    memset(long_text, 'x', sizeof long_text - 1);
    ck_assert_int_eq(write_text("file", "old"), THETA_OK);
    struct rlimit usual;
    ck_assert_int_eq(getrlimit(RLIMIT_FSIZE, &usual), 0);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){sizeof long_text / 2, usual.rlim_max});
    const theta_status status = write_text("file", long_text);
    setrlimit(RLIMIT_FSIZE, &usual);
    assert_io_error(status, "File too large");
    assert_contents("file", "old");
}
END_TEST

START_TEST(an_unusable_path_is_refused_with_the_cause)
{
    unsigned char *data = NULL;
    size_t size = 0;
    ck_assert_int_eq(mkfifo("other", 0600), 0);
    assert_io_error(write_text("missing/file", ""), "'missing/file': No such file");
    assert_io_error(write_text("other/file", ""), "Not a directory");
    assert_io_error(write_text(".", ""), "it is a directory");
    assert_io_error(write_text("other", ""), "not a regular file");
    assert_io_error(file_read("file", &data, &size), "'file': No such file");
    assert_io_error(file_read(".", &data, &size), "it is a directory");
    assert_io_error(file_read("other", &data, &size), "not a regular file");
    ck_assert_int_eq(write_text("", ""), THETA_BAD_ARGUMENT);
    ck_assert_int_eq(file_read(NULL, &data, &size), THETA_BAD_ARGUMENT);
    ck_assert_ptr_null(data);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("file");
    TCase *tests = tcase_create("file");
    tcase_add_checked_fixture(tests, enter_directory, remove_directory);
    tcase_add_test(tests, a_file_changes_only_when_its_draft_is_published);
    tcase_add_test(tests, a_new_file_obeys_the_umask_and_an_old_one_keeps_its_mode);
    tcase_add_test(tests, a_symbolic_link_is_written_through);
    tcase_add_test(tests, a_chain_of_links_to_a_missing_file_stays_and_gets_its_file);
    tcase_add_test(tests, an_old_file_keeps_its_group);
    tcase_add_test(tests, a_write_that_runs_out_of_room_keeps_the_earlier_file);
    tcase_add_test(tests, an_unusable_path_is_refused_with_the_cause);
    suite_add_tcase(suite, tests);
    return suite;
}
