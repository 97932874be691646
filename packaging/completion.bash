# shellcheck shell=bash
# Bash completion for the phd- programs. Flags, their choices and the commands are read from --help.

# _phd_offer WORD CHOICE...
_phd_offer() {
    local word=$1 choice
    shift
    for choice; do
        [[ $choice == "$word"* ]] && COMPREPLY+=("$choice")
    done
    return 0
}

_phd_complete() {
    local program=${1/#\~\//$HOME/} word=$2 previous=$3 line section="" flag i arguments=0
    local flag_line='^  ((-[a-z]), )?(--[a-z-]+)( ([^ ]+))?'
    local command_line='^  ([a-z]+) ' usage_line='^(Usage:)? +phd-[a-z]+ ([a-z]+) ' shapes_line=' is ([a-z, -]+)\.$'
    local -a flags=() commands=() choices=()
    local -A value_of=()
    COMPREPLY=()

    while IFS= read -r line; do
        [[ $line == [A-Z]*: ]] && section=$line
        [[ $section == Example* ]] && break
        if [[ $line =~ $flag_line ]]; then
            flags+=("${BASH_REMATCH[3]}")
            for flag in "${BASH_REMATCH[@]:2:2}"; do
                [[ $flag ]] && value_of[$flag]=${BASH_REMATCH[5]}
            done
        elif [[ $section == Commands: && $line =~ $command_line || $line =~ $usage_line ]]; then
            commands+=("${BASH_REMATCH[-1]}")
        elif [[ $line == SHAPE* && $line =~ $shapes_line ]]; then
            IFS=', ' read -ra choices <<<"${BASH_REMATCH[1]/ or /,}"
            commands+=("${choices[@]}")
        fi
    done < <("$program" --help 2>/dev/null)

    # Bash splits --flag=value into three words.
    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
    [[ $word == = ]] && word=
    for ((i = 1; i < COMP_CWORD; i++)); do
        flag=${COMP_WORDS[i - 1]}
        [[ ${COMP_WORDS[i]} == [-=]* || $flag == = || ${value_of[${flag:-.}]-} ]] || ((++arguments))
    done

    local value=${value_of[${previous:-.}]-}
    if [[ $value == *'|'* ]]; then
        IFS='|' read -ra choices <<<"$value"
        _phd_offer "$word" "${choices[@]}"
    elif [[ ! $value && $word == -* ]]; then
        _phd_offer "$word" "${flags[@]}"
    elif [[ ! $value ]] && ((arguments == 0 && ${#commands[@]})); then
        _phd_offer "$word" "${commands[@]}"
    elif [[ ! $value || $value == FILE ]]; then
        compopt -o default 2>/dev/null
    fi
    return 0
}

complete -F _phd_complete phd-load phd-query phd-admin phd-server phd-gen
