/* The built-in functions on terms, strings and dates. */
#include "support/expressions.h"
#include "support/testing.h"

static void test_logic(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"?a || true", "true"},
        {"?a || false", "error"},
        {"false || 0 || ''", "false"},
        {"?a && false", "false"},
        {"true && ?a", "error"},
        {"1 && 'a' && 'a'@en", "true"},
        {"!'x'^^xsd:integer", "true"},
        {"!'NaN'^^xsd:double", "true"},
        {"!:x", "error"},
        {"!'a'^^:type", "error"},
        {"BOUND(?a)", "false"},
        {"IF(1, 'y', 1/0)", "\"y\""},
        {"IF('', 1/0, 'n')", "\"n\""},
        {"IF(1/0, 1, 2)", "error"},
        {"COALESCE(?a, 1/0, 02, 3)", "integer 02"},
        {"COALESCE()", "error"},
        {"2 IN (1, 2.0)", "true"},
        {"2 IN (1/0, 2)", "true"},
        {"2 IN (3, 1/0)", "error"},
        {"?a IN ()", "false"},
        {"2 NOT IN (:x, 'a')", "true"},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

static void test_terms(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"isIRI(:x) && isBlank(BNODE()) && isLiteral(1 + 1)", "true"},
        {"isIRI('x') || isBlank(:x) || isLiteral(:x)", "false"},
        {"isIRI(?a)", "error"},
        {"STR(:x)", "\"http://e/x\""},
        {"STR(1.10)", "\"1.10\""},
        {"STR(1 < 2)", "\"true\""},
        {"STR(BNODE())", "error"},
        {"LANG('a'@en-GB)", "\"en-gb\""},
        {"LANG(1)", "\"\""},
        {"LANG(:x)", "error"},
        {"DATATYPE('a')", "<http://www.w3.org/2001/XMLSchema#string>"},
        {"DATATYPE('a'@en)", "<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>"},
        {"DATATYPE(1 / 1)", "<http://www.w3.org/2001/XMLSchema#decimal>"},
        {"DATATYPE(:x)", "error"},
        {"IRI('../a')", "<http://e/a>"},
        {"IRI('urn:a')", "<urn:a>"},
        {"IRI(:x)", "<http://e/x>"},
        {"IRI('a b')", "error"},
        {"IRI('a'@en)", "error"},
        {"STRDT('1', xsd:integer) + 1", "integer 2"},
        {"STRDT('a', xsd:string)", "\"a\""},
        {"STRDT('a'@en, :type)", "error"},
        {"STRDT('a', DATATYPE('a'@en))", "error"},
        {"STRLANG('a', 'en-US')", "\"a\"@en-us"},
        {"STRLANG('a', '')", "error"},
        {"STRLANG('a', 'en-')", "error"},
        {"STRLANG('a', 'e n')", "error"},
        {"STRLANG('a'@en, 'fr')", "error"},
        {"BNODE('a') = BNODE('a')", "true"},
        {"BNODE('a') = BNODE('b')", "false"},
        {"BNODE() = BNODE()", "false"},
        {"BNODE(1)", "error"},
        {"REGEX(STRUUID(), '^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$')", "true"},
        {"isIRI(UUID()) && STRSTARTS(STR(UUID()), 'urn:uuid:') && UUID() != UUID()", "true"},
        {"RAND() >= 0 && RAND() < 1 && RAND() != RAND() && DATATYPE(RAND()) = xsd:double", "true"},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

static void test_strings(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"STRLEN('食べ\\U0001F46A\\u0000'@ja)", "integer 4"},
        {"STRLEN(1)", "error"},
        {"SUBSTR('食べ物'@ja, 2)", "\"べ物\"@ja"},
        {"SUBSTR('12345', 2, 2)", "\"23\""},
        {"SUBSTR('12345', 0, 3)", "\"12\""},
        {"SUBSTR('12345', 1.5, 2.6)", "\"234\""},
        {"SUBSTR('12345', 5, -3)", "\"\""},
        {"SUBSTR('12345', -42, 1 / 0e0)", "\"12345\""},
        {"SUBSTR('12345', 0 / 0e0)", "\"\""},
        {"SUBSTR('12345', 99999999999999999999)", "\"\""},
        {"SUBSTR('12345', '1')", "error"},
        {"UCASE('az`{'@en)", "\"AZ`{\"@en"},
        {"UCASE('straße ﬁ ŉ é')", "\"STRASSE FI ʼN É\""},
        {"LCASE('AZ@[')", "\"az@[\""},
        {"LCASE('ΟΔΟΣ ΣΑΣ. Σ İ')", "\"οδος σας. σ i̇\""},
        {"LCASE('@AZ[`az{@AZ[`az{É@AZ[`az{ A.Σ 1Σ')", "\"@az[`az{@az[`az{é@az[`az{ a.ς 1σ\""},
        {"UCASE('@AZ[`az{@AZ[`az{é@AZ[`az{')", "\"@AZ[`AZ{@AZ[`AZ{É@AZ[`AZ{\""},
        {"UCASE(:x)", "error"},
        {"STRSTARTS('abc'@en, 'ab') && STRENDS('abc'@en, 'bc'@en) && CONTAINS('abc', 'b') && CONTAINS('', "
         "'')",
         "true"},
        {"STRSTARTS('abc', 'bc') || STRENDS('abc', 'ab') || CONTAINS('abc', 'abcd')", "false"},
        {"CONTAINS('abc', 'b'@en)", "error"},
        {"CONTAINS('abc'@fr, 'b'@en)", "error"},
        {"STRBEFORE('abcb'@en, 'b')", "\"a\"@en"},
        {"STRBEFORE('abc'@en, '')", "\"\"@en"},
        {"STRBEFORE('abc'@en, 'z')", "\"\""},
        {"STRAFTER('abcb'@en, 'b'@en)", "\"cb\"@en"},
        {"STRAFTER('abc', '')", "\"abc\""},
        {"STRAFTER('abc'@en, 'b'@cy)", "error"},
        {"ENCODE_FOR_URI('a é/~-_.%'@en)", "\"a%20%C3%A9%2F~-_.%25\""},
        {"CONCAT()", "\"\""},
        {"CONCAT('a'@en, UCASE('b'@en), CONCAT('c'@en, 'd'@en))", "\"aBcd\"@en"},
        {"CONCAT('a'@en, 'b'@fr, 'c'@en)", "\"abc\""},
        {"CONCAT('a', 1)", "error"},
        {"LANGMATCHES('en-GB', 'EN') && LANGMATCHES('en', '*')", "true"},
        {"LANGMATCHES('eng', 'en') || LANGMATCHES('', '*') || LANGMATCHES('en', 'en-gb')", "false"},
        {"LANGMATCHES('en'@en, 'en')", "error"},
        {"MD5('a'@en)", "error"},
        {"MD5('食')", "\"24bbbad0a65a819a077c429adf606ba4\""},
        {"SHA1('食')", "\"d46696735b6a09ff407bfc1a9407e008840db9c9\""},
        {"SHA256('食')", "\"0fbe868d1df356ca9df7ebff346da3a56280e059a7ea81186ef885b140d254ee\""},
        {"SHA384('食')", "\"adfda7e9ad8789b391855038d0d74dce3efe3af1eefcea35d50b91d6c244a0c546375445b518c9fb6"
                         "1e03e6a060bc95d\""},
        {"SHA512('食')", "\"b433ed0e60c818bea72d3aa1a43db89b3ed2b624597407b7912bbb7685f2e45ae5500e092da5f9383"
                         "91d282b26bc43e4035b12460c93ab5e2e1a05d582331d85\""},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

static void test_dates(void **state) {
    (void)state;
    static const test_expression_case cases[] = {
        {"NOW()", "dateTime 2001-09-09T01:46:40.25Z"},
        {"YEAR('2011-01-10T14:45:13.8150-05:30'^^xsd:dateTime)", "integer 2011"},
        {"MONTH('2011-01-10T14:45:13.8150-05:30'^^xsd:dateTime)", "integer 1"},
        {"DAY('2011-01-10T14:45:13.8150-05:30'^^xsd:dateTime)", "integer 10"},
        {"HOURS('2011-01-10T14:45:13.8150-05:30'^^xsd:dateTime)", "integer 14"},
        {"MINUTES('2011-01-10T14:45:13.8150-05:30'^^xsd:dateTime)", "integer 45"},
        {"SECONDS('2011-01-10T14:45:13.8150-05:30'^^xsd:dateTime)", "decimal 13.815"},
        {"TIMEZONE('2011-01-10T14:45:13.8150-05:30'^^xsd:dateTime)", "dayTimeDuration -PT5H30M"},
        {"TZ('2011-01-10T14:45:13.8150-05:30'^^xsd:dateTime)", "\"-05:30\""},
        {"TIMEZONE(NOW())", "dayTimeDuration PT0S"},
        {"TZ(NOW())", "\"Z\""},
        {"TIMEZONE('2011-01-10T14:45:13'^^xsd:dateTime)", "error"},
        {"TZ('2011-01-10T14:45:13'^^xsd:dateTime)", "\"\""},
        {"YEAR('1999-12-31T24:00:00'^^xsd:dateTime)", "integer 2000"},
        {"YEAR('1999-12-31T24:00:00.1'^^xsd:dateTime)", "error"},
        {"YEAR('-13798000000-01-01T00:00:00Z'^^xsd:dateTime)", "integer -13798000000"},
        {"DAY('2000-02-29'^^xsd:date)", "integer 29"},
        {"DAY('1900-02-29'^^xsd:date)", "error"},
        {"DAY('02000-01-01'^^xsd:date)", "error"},
        {"DAY('2000-01-01+14:01'^^xsd:date)", "error"},
        {"HOURS('2000-02-29'^^xsd:date)", "error"},
        {"YEAR('2000-02-29')", "error"},
        {"'2002-04-02T23:00:00-04:00'^^xsd:dateTime = '2002-04-03T02:00:00.0-01:00'^^xsd:dateTime", "true"},
        {"'2002-04-02T23:00:00'^^xsd:dateTime = '2002-04-02T23:00:00Z'^^xsd:dateTime", "true"},
        {"'2002-04-02T23:00:00.09'^^xsd:dateTime < '2002-04-02T23:00:00.1'^^xsd:dateTime", "true"},
        {"'2006-08-23'^^xsd:date = '2006-08-23Z'^^xsd:date", "error"},
        {"'2006-08-22'^^xsd:date < '2006-08-23Z'^^xsd:date", "true"},
        {"'2006-08-23'^^xsd:date != NOW()", "true"},
        {"'2006-08-23'^^xsd:date > NOW()", "error"},
    };
    test_expression_cases(cases, PHD_COUNT_OF(cases));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_logic),
        cmocka_unit_test(test_terms),
        cmocka_unit_test(test_strings),
        cmocka_unit_test(test_dates),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
