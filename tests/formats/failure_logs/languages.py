"""How trackers head their columns and write their dates, in several languages."""

from typing import NamedTuple


class Language(NamedTuple):
    """`names` head the summary, key, number, type, last change and creation."""

    code_page: str
    names: str
    bug: str
    other_work: str
    pattern: str
    months: str = ""
    weekdays: str = ""
    periods: str = "AM PM"

    def spell(self, moment):
        words = {
            "month": self.months.split()[moment.month - 1] if self.months else "",
            "weekday": self.weekdays.split()[moment.weekday()] if self.weekdays else "",
            "period": self.periods.split()[moment.hour // 12],
        }
        return self.pattern.format(moment, **words)


JIRA = "{0:%d}/{month}/{0:%y %I:%M} {period}"
LANGUAGES = {
    "French": Language(
        "cp1252", "Résumé,Clé de ticket,ID de ticket,Type de ticket,Dernier accès,Création",
        "Anomalie", "Tâche", JIRA,
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    ),
    "Spanish": Language(
        "cp1252", "Resumen,Clave,Número,Tipo de Incidencia,Resuelta,Creada", "Error", "Historia",
        "{weekday}, {0.day} de {month} de {0:%Y %I:%M} {period}",
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "lun mar mié jue vie sáb dom", "a.m. p.m.",
    ),
    "Portuguese": Language(
        "cp1252", "Resumo,Chave da item,ID da item,Tipo de item,Concluído,Criado", "Defeito",
        "Melhoria", JIRA, "jan fev mar abr mai jun jul ago set out nov dez",
    ),
    "German": Language(
        "cp1252", "Zusammenfassung,Schlüssel,Vorgangs-ID,Vorgangstyp,Geändert,Erstellt", "Fehler",
        "Aufgabe", "{weekday}, {0.day}. {month} {0:%Y %H:%M}",
        "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez", "Mo Di Mi Do Fr Sa So",
    ),
    "Polish": Language(
        "utf-8", "Podsumowanie,Klucz,Numer,Typ zgłoszenia,Zaktualizowano,Utworzono", "Błąd",
        "Zadanie", JIRA, "sty lut mar kwi maj cze lip sie wrz paź lis gru",
    ),
    "Russian": Language(
        "cp1251", "Тема,Ключ проблемы,Номер,Тип задачи,Обновлено,Создано", "Ошибка", "Задача",
        "{0.day} {month} {0:%Y %H:%M}",
        "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    ),
    "Japanese": Language(
        "cp932", "題名,課題キー,番号,トラッカー,終了日,作成日", "バグ", "機能",
        "{0.year}年{0.month}月{0.day}日({weekday}) {period}{0:%I:%M}", "",
        "月 火 水 木 金 土 日", "午前 午後",
    ),
    "Chinese": Language(
        "gb18030", "概要,问题关键字,问题编号,问题类型,已更新,创建日期", "故障", "任务", JIRA,
        "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月", "", "上午 下午",
    ),
}  # fmt: skip


def export(language, moments, types, delay):
    """The columns of an export. Each report's last change comes `delay` after it, and first."""
    summary, key, number, kind, changed, created = language.names.split(",")
    rows = range(1, len(moments) + 1)
    return {
        summary: [f"{summary} {row}" for row in rows],
        key: [f"APP-{100 + 3 * row}" for row in rows],
        number: [10_000 + 7 * row for row in rows],
        kind: types,
        changed: [language.spell(moment + delay) for moment in moments],
        created: list(map(language.spell, moments)),
    }
