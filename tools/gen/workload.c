/* The LUBM patterns that need no inference and hold a join, with their constants drawn at random. */
#include "output.h"
#include "profile.h"

#define COUNT_OF(array) ((uint32_t)(sizeof(array) / sizeof((array)[0])))

/* A `$` and a letter stand for a constant: a University, a Department, a Graduate course, an assistant
 * professor (Junior), an Associate professor, a class of Professors or of Students, a Level of course. */
static const char *const patterns[] = {
    "?student { ?student ub:takesCourse $G ; a ub:GraduateStudent }",
    "* { ?student a ub:GraduateStudent ; ub:memberOf ?department ; ub:undergraduateDegreeFrom ?university . "
    "?department a ub:Department ; ub:subOrganizationOf ?university . ?university a ub:University }",
    "?paper { ?paper ub:publicationAuthor $J ; a ub:Publication }",
    "* { ?professor ub:worksFor $D ; a $P ; ub:name ?name ; ub:emailAddress ?mail ; ub:telephone ?phone }",
    "?student { ?student ub:memberOf $D ; a $S }",
    "* { ?course a $L ; ub:name ?name }",
    "* { $A ub:teacherOf ?course . ?course a ub:Course . ?student ub:takesCourse ?course ; "
    "a ub:UndergraduateStudent }",
    "* { ?department ub:subOrganizationOf $U ; a ub:Department . "
    "?student ub:memberOf ?department ; a $S ; ub:emailAddress ?mail }",
    "* { ?student a ub:UndergraduateStudent ; ub:advisor ?professor ; ub:takesCourse ?course . "
    "?professor a $P ; ub:teacherOf ?course . ?course a ub:Course }",
    "?student { ?student ub:takesCourse $G ; a ub:TeachingAssistant }",
    "?group { ?department ub:subOrganizationOf $U . ?group ub:subOrganizationOf ?department ; a "
    "ub:ResearchGroup }",
    "* { ?department ub:subOrganizationOf $U ; a ub:Department . ?professor ub:worksFor ?department ; a $P }",
    "?student { ?student ub:undergraduateDegreeFrom $U ; a ub:GraduateStudent }",
    "* { ?paper ub:publicationAuthor ?student . ?student a ub:GraduateStudent ; ub:advisor ?professor . "
    "?professor ub:worksFor ?department ; ub:doctoralDegreeFrom ?university . "
    "?department ub:subOrganizationOf ?university }",
};

static const char *const professors[] = {"ub:FullProfessor", "ub:AssociateProfessor",
                                         "ub:AssistantProfessor"};
static const char *const students[] = {"ub:UndergraduateStudent", "ub:GraduateStudent"};
static const char *const levels[] = {"ub:Course", "ub:GraduateCourse"};

static void add_one_of(gen_text *text, gen_random *random, const char *kind, uint32_t count) {
    gen_text_add(text, kind);
    gen_text_add_number(text, gen_random_below(random, count));
}

static void write_iri(char letter, gen_random *random, uint32_t universities) {
    gen_text iri = {0};
    gen_text_add(&iri, "<http://www");
    if (letter != 'U') add_one_of(&iri, random, ".Department", LEAST_DEPARTMENTS);
    add_one_of(&iri, random, ".University", universities);
    gen_text_add(&iri, ".edu");
    if (letter == 'G') add_one_of(&iri, random, "/GraduateCourse", LEAST_FACULTY);
    if (letter == 'J') add_one_of(&iri, random, "/AssistantProfessor", LEAST_ASSISTANT_PROFESSORS);
    if (letter == 'A') add_one_of(&iri, random, "/AssociateProfessor", LEAST_ASSOCIATE_PROFESSORS);
    gen_text_add(&iri, ">");
    gen_write(iri.bytes, iri.size);
}

static void write_constant(char letter, gen_random *random, uint32_t universities) {
    switch (letter) {
    case 'P': gen_write_string(professors[gen_random_below(random, COUNT_OF(professors))]); break;
    case 'S': gen_write_string(students[gen_random_below(random, COUNT_OF(students))]); break;
    case 'L': gen_write_string(levels[gen_random_below(random, COUNT_OF(levels))]); break;
    default: write_iri(letter, random, universities);
    }
}

void gen_workload(uint64_t queries, uint32_t universities, uint64_t seed) {
    gen_random random = gen_random_stream(seed, UINT64_MAX);
    for (uint64_t i = 0; i < queries; i++) {
        gen_write_string("PREFIX ub: <" ONTOLOGY "> SELECT ");
        const char *rest = patterns[gen_random_below(&random, COUNT_OF(patterns))];
        for (const char *mark; (mark = strchr(rest, '$')); rest = mark + 2) {
            gen_write(rest, (size_t)(mark - rest));
            write_constant(mark[1], &random, universities);
        }
        gen_write_string(rest);
        gen_write_string("\n");
    }
}
